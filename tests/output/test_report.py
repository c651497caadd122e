"""The terminal summary, the plots and the page."""

import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from deap_alloc import Allocation, JobShop, solve
from deap_alloc.errors import InputError
from deap_alloc.output.files import Outputs
from deap_alloc.output.terminal import summary
from deap_alloc.problems.registry import kind_of
from deap_alloc.report import plot_allocation, plot_convergence, plot_gantt, plot_loads
from deap_alloc.support.wording import clipped, number, width


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.links = set(), set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, text):
        self.texts.add(text.strip())


def written(result, role, path):
    Outputs(
        result.problem, kind_of(result.problem).view, kind_of(result.problem).plan_file, {role: path}, {}, None
    ).write(result)
    return path


def flow_shop(jobs, machines, **names):
    """Return a shop whose jobs all take one route, and its schedule."""
    shop = JobShop([[[machine, 2] for machine in range(machines)]] * jobs, **names)
    return shop, [[2 * (job + step) for step in range(machines)] for job in range(jobs)]


def axes():
    return Figure().subplots()


@pytest.mark.parametrize("size", [(1, 1), (3, 2), (20, 5), (30, 16), (2000, 50), (5, 300)])
@pytest.mark.parametrize("stem", ["P", "長い名前" * 12], ids=["short", "long"])
def test_summary_fits_the_screen(result_of, spread, size, stem):
    """At any size, with any names, for both kinds."""
    rows, machines = ([f"{stem}{at}" for at in range(count)] for count in size)
    shop, starts = flow_shop(min(size[0], 100), size[1])
    plans = spread(*size, products=rows, machines=machines), (JobShop(shop.operations, rows[:100], machines), starts)
    for problem, plan in plans:
        for columns, height in ((80, 23), (40, 23), (200, 60)):
            lines = summary(view_of(result_of(problem, plan)), columns, height).splitlines()
            assert len(lines) <= height and max(map(width, lines)) <= columns
            assert lines[0].startswith("Feasible")


def test_summary_says_what_to_change(result_of):
    """A small plan is shown whole, with its cost split, shortage, bottleneck and the worth of capacity."""
    names = {"products": ["Shaft", "Flange"], "machines": ["Lathe", "Mill"]}
    prices = {"setup_cost": 5, "shortage_cost": [None, 9], "overtime_limit": [2, 0], "overtime_cost": 3}
    problem = Allocation([30, 10], [25, 40], [[1, 2], [4, 3]], **names, **prices)
    result = result_of(problem, [[27, 3], [0, 6]], worth=[3.0, 0.0], worth_estimated=True)
    text = " ".join(summary(view_of(result), 100, 40).split())
    assert "Cost = production 51 + setups 15 + shortage 36 + overtime 6." in text
    assert "Unmet demand: 4 of Flange. Bottleneck: Lathe." in text
    assert "on Lathe is worth about 3 (an estimate)" in text
    assert "Shaft 27 3 Flange . 6" in text and "Lathe 27 25 108.0% 2 3" in text


def test_a_name_cannot_steer_the_terminal(result_of, spread):
    """Control characters are spelt out."""
    text = summary(view_of(result_of(*spread(2, 1, products=["a\x1b[2Jb", "c\rd"]))), 80, 24)
    assert "\x1b" not in text and "\r" not in text


def test_figures_and_names_stay_readable():
    """No float noise, no small figure lost, and a shortened name keeps its end."""
    assert [number(0.1 + 0.2), number(2e9), number(0.000123, 2), number(-0.0)] == ["0.3", "2000000000", "0.000123", "0"]
    assert clipped("Injection moulding press 12", 14) == "Injectio..s 12"


def test_plots_draw_on_given_axes(result_of, spread):
    """Each returns the axes, and shows the plan's own figures."""
    problem, plan = spread(3, 2)
    result, ax = result_of(problem, plan), axes()
    assert plot_allocation(result, ax) is ax
    assert [text.get_text() for text in ax.texts] == [str(made) for made in problem.demand.astype(int)]
    lengths = [bar.get_width() for bar in plot_loads(result, axes()).patches[2:]]
    assert sorted(lengths) == pytest.approx(sorted(100 * plan.sum(0) / problem.capacity))
    assert list(plot_convergence(result, axes()).lines[0].get_xdata()) == [0, 3, 5]
    bars = plot_gantt(result_of(*flow_shop(2, 2)), axes()).collections[0].get_paths()
    assert [tuple(bar.get_extents().intervalx) for bar in bars] == [(0, 2), (2, 4), (2, 4), (4, 6)]


def test_a_plot_that_cannot_be(result_of, spread):
    """The error says what the result has."""
    with pytest.raises(InputError, match="it has allocation, loads, convergence"):
        plot_gantt(result_of(*spread(3, 2)))
    with pytest.raises(InputError, match="no plan"):
        plot_loads(result_of(Allocation([2], [1], [[1]]), None))


@pytest.mark.filterwarnings("error")
def test_pictures_of_extreme_plans(tmp_path, result_of, spread):
    """Large, wide and empty plans are drawn with no warning, on a picture of a usable size."""
    nothing = (Allocation([0], [0], [[0]]), [[0]]), (JobShop([[[0, 0]]]), [[0]])
    for problem, plan in (spread(2000, 5), spread(5, 300), flow_shop(200, 5), *nothing):
        content = written(result_of(problem, plan), "plot", tmp_path / "a.png").read_bytes()
        assert content.startswith(b"\x89PNG") and np.frombuffer(content[16:24], ">u4").max() < 3000


@pytest.fixture(params=["plant", "shop"])
def named(request, result_of, spread, awkward):
    if request.param == "plant":
        return result_of(*spread(len(awkward), len(awkward), products=awkward, machines=awkward))
    shop, starts = flow_shop(3, len(awkward))
    return result_of(JobShop(shop.operations, awkward[2:5], awkward), starts)


def test_names_stay_text_in_a_picture(tmp_path, named, awkward):
    """None is read as a formula or as markup."""
    drawing = ElementTree.parse(written(named, "plot", tmp_path / "a.svg"))
    assert {element.text for element in drawing.iter()} >= set(awkward)


def test_report_is_self_contained(tmp_path, named, awkward):
    """It has its pictures inside, no script and no link outward, and names are text."""
    text = written(named, "report", tmp_path / "a.html").read_text("utf-8")
    page = Page(text)
    assert page.texts >= set(awkward) and "svg" in page.tags and not page.tags & {"b", "script", "link"}
    assert all(link.startswith(("#", "data:")) for link in page.links) and not re.search(r"https?:|url\([^#]", text)


def test_report_counts_the_operators_that_led_to_better_plans(tmp_path):
    problem = Allocation([50] * 6, [999] * 3, [[1, 2, 3]] * 6)
    result = solve(problem, paper=True, algorithm="ga", generations=20, seed=1, report=tmp_path / "plan.html")
    count, text = sum(result.logbook.chapters["new_bests"].select("mate")), (tmp_path / "plan.html").read_text()
    assert count > 1 and f"Crossover of two plans<td>{count}" in text and "Directed mutation" not in text


def test_report_lists_every_lot(tmp_path, result_of, spread):
    """A long plan is not cut as it is on a terminal."""
    problem, plan = spread(300, 7)
    assert Page(written(result_of(problem, plan), "report", tmp_path / "a.html").read_text()).texts > {
        *problem.products
    }


@pytest.mark.skipif(not (shutil.which("chromium") and shutil.which("pdftotext")), reason="needs chromium and pdftotext")
def test_report_prints_from_a_browser(tmp_path, result_of, spread, awkward):
    """Every name reaches the paper as it was typed."""
    report = written(result_of(*spread(len(awkward), 3, products=awkward)), "report", tmp_path / "a.html")
    flags = "--headless", "--no-sandbox", "--disable-background-networking", f"--user-data-dir={tmp_path / 'profile'}"
    printing = ["chromium", *flags, f"--print-to-pdf={tmp_path / 'a.pdf'}", report.as_uri()]
    subprocess.run(printing, capture_output=True, check=True, timeout=120)
    text = subprocess.run(["pdftotext", tmp_path / "a.pdf", "-"], capture_output=True, check=True).stdout.decode()
    assert set(text.split()) >= set(awkward)


def view_of(result):
    return kind_of(result.problem).view(result)
