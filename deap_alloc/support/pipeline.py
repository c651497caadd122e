"""Spares Numba work that our kernels do not need. It takes private parts of Numba, so it is used only where tested."""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types import unliteral

NEEDLESS = "inline_closure_likes", "nopython_rewrites"  # A kernel has no closure, and no expression of whole arrays.


class Pipeline(Compiler):
    def define_pipelines(self) -> list[Any]:
        library = _Linked if self.state.flags.no_cpython_wrapper else _Whole
        self.state.library = library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        self.state.library.enable_object_caching()
        managers = super().define_pipelines()
        for manager in managers:
            manager.passes = [entry for entry in manager.passes if entry[0].name() not in NEEDLESS]
            manager.finalize()
        return managers


class _Linked(JITCodeLibrary):
    """The code of a function that only kernels call. They assemble their own copies, so it needs no machine code."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for module, linkage in (self._shared_module, "linkonce_odr"), (self._final_module, "available_externally"):
            for function in module.functions:
                if not function.is_declaration and function.linkage in (Linkage.external, Linkage.linkonce_odr):
                    function.linkage = linkage


class _Whole(JITCodeLibrary):
    """The code of a kernel. Its callees are its own, so LLVM can drop the parts of a tuple that they ignore."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


def ignore_constants(dispatcher: Any) -> Any:
    """Compile a function once for all integers, and not again for each constant that it is called with."""
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda arguments, keywords: template(tuple(map(unliteral, arguments)), keywords)
    return dispatcher
