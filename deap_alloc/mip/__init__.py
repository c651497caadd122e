"""Mixed-integer programs: built in arrays, scaled, and solved by HiGHS. It knows no kind of problem."""
