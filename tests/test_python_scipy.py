"""slepcmjd.eigsh, eigs and svds, against SciPy's and against dense solves.

It takes a build, or `installed` for the wheel that this interpreter has.
"""

import pickle
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

from support.builds import Build
from support.interpreter import enter_interpreter
from support.verdicts import run_cases

COMPLEX = sys.argv[1] == "installed" or "complex" in Build(sys.argv[1]).config["VARIANT"]
if sys.argv[1] != "installed":
    enter_interpreter(Build(sys.argv[1]))

import numpy as np  # noqa: E402
import scipy.linalg  # noqa: E402
import scipy.sparse as sp  # noqa: E402
import scipy.sparse.linalg as arpack  # noqa: E402
from slepcmjd import NoConvergence, eigs, eigsh, svds  # noqa: E402

n, rng = 200, np.random.default_rng(1)


def band(*diagonals):
    return sp.diags([np.broadcast_to(d, n - abs(j)) for j, d in enumerate(diagonals, -1)], [-1, 0, 1], format="csr")


SYMMETRIC = band(-1.0, rng.uniform(-4, 4, n), -1.0)
GENERAL = band(rng.uniform(-1, 1, n - 1), rng.uniform(-4, 4, n), 1.0)
MASS = band(1 / 6, rng.uniform(0.6, 1, n), 1 / 6)
FACTORLESS = {"st_pc_type": "none"}


def assert_pairs(A, M, values, vectors, expected, accuracy=1e-12):
    assert values.shape == expected.shape and vectors.shape == (A.shape[0], len(values)), (values, expected)
    distances = abs(values[:, None] - expected)
    assert max(distances.min(0).max(), distances.min(1).max()) < 1e3 * accuracy, f"{values}, expected {expected}"
    residual = abs(A @ vectors - (vectors if M is None else M @ vectors) * values).max()
    assert residual < accuracy, f"residual {residual}"


def compare_eigsh(A, k, M=None, form=lambda matrix: matrix, **keywords):
    expected, theirs = arpack.eigsh(A, k, M, v0=np.ones(n), **keywords)
    values, vectors = eigsh(form(A), k, None if M is None else form(M), **keywords)
    assert (values.dtype, vectors.dtype) == (expected.dtype, theirs.dtype), (values.dtype, vectors.dtype)
    assert_pairs(A, M, values, vectors, expected)
    assert (np.diff(values) >= 0).all()
    assert np.allclose(vectors.conj().T @ (vectors if M is None else M @ vectors), np.eye(k), atol=1e-10)


def compare_eigs(A, k, M=None, form=lambda matrix: matrix, **keywords):
    expected = arpack.eigs(A, k, M, v0=np.ones(n), ncv=80, return_eigenvectors=False, **keywords)
    values, vectors = eigs(form(A), k, M, **keywords)
    assert values.dtype == vectors.dtype == complex and np.allclose(np.linalg.norm(vectors, axis=0), 1)
    if not np.iscomplexobj(A):  # k may cut a conjugate pair, and either half is right
        expected = np.where(abs(expected[:, None] - values).min(1) < 1e-8, expected, expected.conj())
    assert_pairs(A, M, values, vectors, expected)


def raised(kind, function, *arguments, **keywords):
    try:
        function(*arguments, **keywords)
    except kind as error:
        return error
    raise AssertionError(f"{function.__name__} raised no {kind.__name__} for {keywords}")


def only_multiplying(matrix):
    def multiply(x):
        assert np.iscomplexobj(matrix) or np.isrealobj(x), "a real operator got a complex vector"
        return matrix @ x

    return arpack.LinearOperator(matrix.shape, multiply, dtype=matrix.dtype)


def eigsh_agrees_with_scipy():
    for M in None, MASS:
        for which in "LM", "LA", "SA":
            compare_eigsh(SYMMETRIC, 4, M, which=which)
        compare_eigsh(SYMMETRIC, 5, M, sigma=0.3)
    compare_eigsh(SYMMETRIC, 3, which="SM", ncv=100)


def eigs_agrees_with_scipy():
    for which in "LM", "LR", "SR", "LI":
        compare_eigs(GENERAL, 4, which=which)
    for k in 3, 4:
        compare_eigs(GENERAL, k, sigma=0.3)
    compare_eigs(GENERAL, 4, MASS, sigma=-1.0)


def select(spectrum, k, which, sigma, mode="normal"):
    """SciPy's documented choice from a real spectrum."""
    ranked = spectrum
    if sigma is not None:
        ranked = {"normal": 1, "buckling": spectrum, "cayley": spectrum + sigma}[mode] / (spectrum - sigma)
    ascending = spectrum[np.argsort(abs(ranked) if which[1] == "M" else ranked)]
    lowest = {"L": 0, "S": k, "B": k // 2}[which[0]]
    return np.sort(np.r_[ascending[:lowest], ascending[len(spectrum) - k + lowest :]])


def assert_selects(A, M, k, which, sigma, mode="normal"):
    dense = [A.toarray(), None if M is None else M.toarray()]
    spectrum = 1 / scipy.linalg.eigvalsh(*dense[::-1]) if mode == "buckling" else scipy.linalg.eigvalsh(*dense)
    values, vectors = eigsh(A, k, M, sigma, which, mode=mode)
    expected, definite = select(spectrum, k, which, sigma, mode), A if mode == "buckling" else M
    assert np.allclose(values, expected, rtol=1e-9), (which, sigma, mode, values, expected)
    assert_pairs(A, M, values, vectors, expected, 1e-11 * max(1, abs(values).max()))
    assert np.allclose(vectors.T @ (vectors if definite is None else definite @ vectors), np.eye(k), atol=1e-8)


def every_mode_ranks_as_scipy_does():
    for which in "LM", "SM", "LA", "SA", "BE":
        assert_selects(SYMMETRIC, MASS, 3, which, 0.3)
        assert_selects(SYMMETRIC, None, 3, which, -1.3, "cayley")
        assert_selects(MASS, SYMMETRIC, 3, which, 0.4, "buckling")
    assert_selects(SYMMETRIC, MASS, 5, "BE", None)


def one_side_of_sigma_may_be_far_or_nearly_empty():
    bands = band(0.01, np.r_[np.linspace(0, 1, n - 40), np.linspace(50, 51, 40)], 0.01)
    for which, sigma in ("LA", 1.1), ("SA", 49.9), ("LA", 50.96), ("SA", -1), ("BE", 1.1):
        assert_selects(bands, None, 4, which, sigma)


def both_ends_may_share_an_eigenvalue():
    A = band(0, np.r_[np.ones(n - 1), 2], 0)
    assert_selects(A, None, 5, "BE", None)
    assert_selects(A, None, 5, "BE", 1.5)


def eigs_ranks_the_inverse_with_sigma():
    spectrum = np.linalg.eigvals(GENERAL.toarray())
    for which, score in (
        ("LR", np.real),
        ("SR", lambda z: -z.real),
        ("LI", lambda z: abs(z.imag)),
        ("SM", lambda z: -abs(z)),
    ):
        values, vectors = eigs(GENERAL, 4, sigma=0.3, which=which, OPpart="r")
        assert np.allclose(score(1 / (values - 0.3)), np.sort(score(1 / (spectrum - 0.3)))[:-5:-1]), which
        assert_pairs(GENERAL, None, values, vectors, values)


def warnings_of(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **keywords)
    assert all(warning.filename == __file__ for warning in caught), caught
    return result, " ".join(str(warning.message) for warning in caught)


def inexact_operators_give_what_they_can():
    def difference(x):
        x = x.ravel()
        return ((SYMMETRIC @ (1 + 1e-7 * x) + (1e-7 * x) ** 2) - SYMMETRIC @ np.ones(n)) / 1e-7

    single, expected = SYMMETRIC.astype("f"), np.linalg.eigvalsh(SYMMETRIC.toarray())[-3:]
    for product, dtype in (lambda x: single @ x.astype("f"), "f"), (difference, "d"):
        for function, which in (eigsh, "LA"), (eigs, "LR"):
            pairs, said = warnings_of(function, arpack.LinearOperator((n, n), product, dtype=dtype), 3, which=which)
            assert np.allclose(np.sort(pairs[0].real), expected, rtol=1e-5), (pairs[0], expected)
            assert ("relative error" in said) == (dtype == "d"), said


def loose_arguments_are_taken_as_scipy_takes_them():
    expected = eigsh(SYMMETRIC, 3)[0]
    for keywords in {"tol": -1}, {"tol": 2.2e-16}, {"maxiter": 1e4}:
        assert np.allclose(eigsh(SYMMETRIC, 3.0, **keywords)[0], expected, rtol=1e-12)
    pairs, said = warnings_of(eigsh, SYMMETRIC + band(1e-10, 0, -1e-10), 3)
    assert np.allclose(pairs[0], expected, rtol=1e-12) and "Hermitian part" in said, said
    inverse = arpack.splu((SYMMETRIC - 0.3 * sp.identity(n)).tocsc())
    OPinv = arpack.LinearOperator((n, n), inverse.solve, dtype=float)
    assert "those of A" in warnings_of(eigsh, sp.identity(n), 1, sigma=0.3, OPinv=OPinv)[1]


def nonzero_leaves_out_the_null_space():
    differences = sp.block_diag([sp.diags([1.0, -1.0], [0, 1], (m - 1, m)) for m in (50, 70, 80)]).tocsr()
    laplacian = differences.T @ differences
    expected = np.linalg.eigvalsh(laplacian.toarray())[3:7]
    assert_pairs(laplacian, None, *eigsh(laplacian, 4, which="SA", nonzero=True), expected)
    assert np.allclose(svds(laplacian, 2, which="SM", nonzero=True)[1], expected[:2], rtol=1e-6)


def svds_agrees_with_a_dense_solve():
    tall = sp.vstack([GENERAL, MASS[:50]]).tocsr() * (1 + 1j if COMPLEX else 1)
    spectrum = scipy.linalg.svdvals(tall.toarray())[::-1]
    for A in tall, tall.T, tall.T.toarray(), arpack.aslinearoperator(tall.T):
        u, s, vh = svds(A, 3, tol=1e-8)
        assert np.allclose(s, spectrum[-3:], rtol=1e-12) and np.allclose(A @ vh.conj().T, u * s, atol=1e-11)
        assert np.allclose(u.conj().T @ u, np.eye(3)) and np.allclose(vh @ vh.conj().T, np.eye(3))
    assert np.allclose(svds(tall, 2, which="SM", return_singular_vectors=False), spectrum[:2], atol=1e-7)
    assert svds(tall, 1, return_singular_vectors="u")[2] is None


def complex_problems_need_a_complex_petsc():
    hermitian, general = SYMMETRIC + band(0.5j, 0, -0.5j), GENERAL + band(0, 1j * np.cos(np.arange(n) ** 2), 0)
    if not COMPLEX:
        assert "real scalars" in str(raised(TypeError, eigsh, hermitian))
        assert "real scalars" in str(raised(TypeError, eigs, GENERAL, sigma=1j))
        return
    for form in sp.csc_matrix, arpack.aslinearoperator:
        compare_eigsh(hermitian, 4, form=form, sigma=0.3)
        compare_eigs(general, 3, form=form, sigma=0.3 + 0.2j)
    compare_eigs(general, 2, which="SI")
    for part in "r", "i":
        near, far = (1 / (np.linalg.eigvals(GENERAL.toarray()) - pole) for pole in (0.3 + 0.2j, 0.3 - 0.2j))
        expected = 0.3 + 0.2j + 1 / near[np.argsort(-abs(near + far if part == "r" else near - far))]
        k = 4 if np.isclose(expected[2], expected[3].conj()) or np.isclose(expected[3].imag, 0) else 5
        assert_pairs(GENERAL, None, *eigs(GENERAL, k, sigma=0.3 + 0.2j, OPpart=part), expected[:k])


def every_form_of_matrix_is_taken():
    for form in sp.coo_matrix, sp.csc_array, lambda A: A.toarray(), arpack.aslinearoperator, only_multiplying:
        compare_eigsh(SYMMETRIC, 3, form=form, sigma=0.3)
        compare_eigs(GENERAL, 2, form=form, which="LR")
    compare_eigsh(SYMMETRIC, 3, MASS, form=only_multiplying, which="SA")
    compare_eigs(GENERAL, 3, form=arpack.aslinearoperator, sigma=0.3)
    assert np.allclose(eigsh([[2, 1], [1, 2]], 2, return_eigenvectors=False), [1, 3])
    assert np.allclose(eigsh(SYMMETRIC.astype(np.float32), 2)[0], eigsh(SYMMETRIC, 2)[0], atol=1e-5)


def the_matrix_is_left_as_it_was():
    A = sp.csr_matrix(([1.0, 1, 1, 1, 3], [1, 0, 0, 0, 1], [0, 3, 5]))  # unsorted, with a duplicate
    assert np.allclose(eigsh(A, 1, sigma=1)[0], (5 - 5**0.5) / 2)
    assert A.data.tolist() == [1, 1, 1, 1, 3] and A.indices.tolist() == [1, 0, 0, 0, 1]


def multiple_eigenvalues_get_real_orthonormal_vectors():
    A = sp.block_diag([SYMMETRIC[:60, :60]] * 3)
    values, vectors = eigsh(A, 5, which="SA")
    expected = np.linalg.eigvalsh(A.toarray())[:5]
    assert np.isrealobj(vectors) and np.allclose(values, expected) and np.allclose(vectors.T @ vectors, np.eye(5))
    assert_pairs(A, None, values, vectors, expected)


def matmat_gets_blocks():
    def multiply(x):
        widths.add(x.shape[1])
        return A @ x

    A, widths = sp.kronsum(SYMMETRIC[:30, :30], SYMMETRIC[30:70, 30:70], "csr"), set()
    pairs = eigsh(arpack.LinearOperator(A.shape, A.dot, matmat=multiply, dtype=float), 4, sigma=0.3)
    assert_pairs(A, None, *pairs, arpack.eigsh(A, 4, sigma=0.3)[0])
    assert max(widths, default=0) > 1, widths


def opinv_and_v0_save_products():
    def count(**keywords):
        calls = []

        def multiply(x):
            calls.append(1)
            return SYMMETRIC @ x

        A = arpack.LinearOperator((n, n), multiply, dtype=float)
        assert_pairs(SYMMETRIC, None, *eigsh(A, 4, sigma=0.3, **keywords), expected)
        return len(calls)

    expected, vectors = arpack.eigsh(SYMMETRIC, 4, sigma=0.3)
    nearby = arpack.splu((SYMMETRIC - 0.301 * sp.identity(n)).tocsc())
    plain, helped = count(), count(OPinv=arpack.LinearOperator((n, n), nearby.solve, dtype=float))
    assert helped < plain / 2, f"{helped} products with OPinv, {plain} without"
    assert count(v0=vectors) < plain


def tol_bounds_the_relative_residual():
    values, vectors = eigsh(SYMMETRIC, 3, which="LA", tol=1e-4, options=FACTORLESS)
    residuals = np.linalg.norm(SYMMETRIC @ vectors - vectors * values, axis=0) / abs(values)
    assert 1e-12 < residuals.max() < 1e-4, residuals


def a_failure_carries_the_diagnosis_and_the_converged_pairs():
    A = sp.diags(np.r_[np.linspace(0, 1, 2998), 50, 100])
    v0 = np.eye(3000, 2, -2998)
    error = raised(arpack.ArpackNoConvergence, eigsh, A, 6, which="LA", v0=v0, maxiter=3, options=FACTORLESS)
    error = pickle.loads(pickle.dumps(error))
    assert isinstance(error, NoConvergence) and "iteration limit" in error.diagnosis and error.diagnosis in str(error)
    assert "maxiter" in error.diagnosis and "-eps_" not in error.diagnosis, error.diagnosis
    assert_pairs(A, None, error.eigenvalues, error.eigenvectors, np.array([50.0, 100]), 1e-11)


def an_interval_gives_all_that_it_holds():
    spectrum = np.linalg.eigvalsh(SYMMETRIC.toarray())
    values, vectors = eigsh(SYMMETRIC, interval=(0, 0.5))
    assert_pairs(SYMMETRIC, None, values, vectors, spectrum[(spectrum > 0) & (spectrum < 0.5)])


def what_is_wrong_is_refused():
    assert "OPpart needs" in str(raised(ValueError, eigs, GENERAL, sigma=1, OPpart="i"))
    for keywords, message in [
        ({"A": GENERAL}, "not Hermitian"),
        ({"A": np.ones((2, 3))}, "square"),
        ({"A": SYMMETRIC * np.nan}, "NaN"),
        ({"M": MASS[:5, :5]}, "M has shape"),
        ({"k": 0}, "k must"),
        ({"k": n + 1}, "k must"),
        ({"which": "LR"}, "which must"),
        ({"sigma": 1j}, "sigma must"),
        ({"v0": np.ones(3)}, "v0 must"),
        ({"tol": np.nan}, "tol must"),
        ({"ncv": 2}, "ncv must"),
        ({"k": 2.5}, "k must"),
        ({"mode": "shift"}, "mode must"),
        ({"mode": "cayley", "sigma": 0}, "must not be 0"),
        ({"A": arpack.LinearOperator((n, n), abs, dtype=float)}, "not linear"),
        ({"maxiter": 0}, "maxiter must"),
        ({"OPinv": MASS}, "needs sigma"),
        ({"interval": (1, 0)}, "interval must"),
        ({"interval": (0, 1), "sigma": 1}, "no room"),
    ]:
        assert message in str(raised(ValueError, eigsh, **{"A": SYMMETRIC} | keywords)), keywords


def options_last_for_one_call():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        raised(NoConvergence, eigsh, SYMMETRIC, options={"eps_max_it": 1, "-eps_mjd_misspelt": 1})
    assert [str(warning.message) for warning in caught] == ["the option -eps_mjd_misspelt was not used"], caught
    compare_eigsh(SYMMETRIC, 2)


def an_exception_in_an_operator_reaches_the_caller():
    def multiply(x):
        return SYMMETRIC @ x * supply.pop()

    for products in 12, 60, 200:
        supply = [1] * products
        raised(IndexError, eigsh, arpack.LinearOperator((n, n), multiply, dtype=float), sigma=0.3)
    compare_eigsh(SYMMETRIC, 2)


def threads_take_turns():
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda k: compare_eigsh(SYMMETRIC, k, form=only_multiplying), [2, 3]))


ENDLESS = """
import signal, numpy, scipy.sparse, slepcmjd
signal.signal(signal.SIGINT, signal.default_int_handler)
A = scipy.sparse.diags([-1.0, 2, -1], [-1, 0, 1], (100000, 100000))
try:
    slepcmjd.eigsh(A, 50, which="SA", options={"st_pc_type": "none", "eps_monitor": None})
except KeyboardInterrupt:
    print("interrupted", slepcmjd.eigsh(numpy.diag([1, 2, 3]), 1)[0].round(6), flush=True)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""


def ctrl_c_ends_a_solve_and_the_next_one_works():
    with subprocess.Popen([sys.executable, "-c", ENDLESS], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert "EPS" in child.stdout.readline() + child.stdout.readline(), "the solve did not start"
            child.send_signal(signal.SIGINT)
            output = child.communicate(timeout=100)[0]
        finally:
            child.kill()
    assert child.returncode == 0 and "interrupted [3.]" in output, output


run_cases(
    eigsh_agrees_with_scipy,
    eigs_agrees_with_scipy,
    every_mode_ranks_as_scipy_does,
    one_side_of_sigma_may_be_far_or_nearly_empty,
    both_ends_may_share_an_eigenvalue,
    eigs_ranks_the_inverse_with_sigma,
    inexact_operators_give_what_they_can,
    loose_arguments_are_taken_as_scipy_takes_them,
    nonzero_leaves_out_the_null_space,
    svds_agrees_with_a_dense_solve,
    complex_problems_need_a_complex_petsc,
    every_form_of_matrix_is_taken,
    the_matrix_is_left_as_it_was,
    multiple_eigenvalues_get_real_orthonormal_vectors,
    matmat_gets_blocks,
    opinv_and_v0_save_products,
    tol_bounds_the_relative_residual,
    a_failure_carries_the_diagnosis_and_the_converged_pairs,
    an_interval_gives_all_that_it_holds,
    what_is_wrong_is_refused,
    options_last_for_one_call,
    an_exception_in_an_operator_reaches_the_caller,
    threads_take_turns,
    ctrl_c_ends_a_solve_and_the_next_one_works,
)
