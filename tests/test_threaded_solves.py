"""Each route on 2 and 5 threads: the eigenvalues of one thread, and the same bits from run to run."""

import os

from support.command import BUILD, assert_same, check, finish, solve

ROUTES = {
    "Chebyshev": "-model anderson -size 18 -eps_nev 4 -eps_target 9 -st_pc_type none",
    "CGLS": "-model anderson -size 18 -eps_nev 2 -eps_target 10 -st_pc_type none -eps_mjd_equation normal",
    "polynomial": "-model laplacian -size 300,160,1 -eps_nev 3 -eps_largest_real -st_pc_type none",
    "multilevel": "-model anderson -size 28 -eps_nev 8 -eps_target 0.5",
    "factor": "-model maxwell -size 12 -eps_nev 6 -eps_target 40",
    "GCR": "-model elements -size 90,91 -eps_nev 6 -eps_target 400 -eps_mjd_equation standard",
}


def on_threads(arguments, threads, ranks=1):
    """Idle threads sleep, since there may be fewer cores than threads."""
    return solve(f"{arguments} -eps_mjd_threads {threads}", ranks, env=os.environ | {"OMP_WAIT_POLICY": "passive"})


def agrees(route, arguments):
    alone, two, five, again = (on_threads(arguments, threads) for threads in (1, 2, 5, 5))
    for report in two, five:
        assert route in report["summary"], report["summary"]
        assert report["iterations"] <= 1.5 * alone["iterations"] + 2, (report["iterations"], alone["iterations"])
        assert_same(report["values"], alone["values"])
    assert (five["eigenvalues"], five["residuals"]) == (again["eigenvalues"], again["residuals"]), "the bits differ"


def with_ranks(arguments):
    assert_same(on_threads(arguments, 2, ranks=2)["values"], on_threads(arguments, 1)["values"])


if "-fopenmp" in BUILD.config["LINK"]:
    for route, arguments in ROUTES.items():
        check(f"{route} on threads", agrees, route, arguments)
    check("threads on two ranks", with_ranks, ROUTES["polynomial"])
else:
    print("skip threads: the build has no OpenMP")
finish()
