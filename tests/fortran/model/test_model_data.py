"""What the user has set in a loaded model holds in every later solve."""

import pickle
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from decks import cards

from disopt_legacy import FortranError, disopt, load_fortran, minimize

OLD = """
SUBROUTINE FUNCT(N,X,F,G)
COMMON /DATA/ NCALL,TARGET,QUIT,TABLE(2,3)
COMMON SHIFT
COMMON /TEXT/ TITLE
LOGICAL QUIT
CHARACTER*8 TITLE
NCALL=NCALL+1
IF(X.GT.90.) TARGET=-1.
IF(X.GT.90.) STOP
AIM=TARGET+TABLE(2,1)+SHIFT+OWN
F=(X-AIM)**2
G=2.*(X-AIM)
RETURN
ENTRY KEEP(T)
OWN=T
END
SUBROUTINE SETUP(T)
COMMON /DATA/ NCALL,TARGET
TARGET=T
IF(T.LT.0.) STOP 7
END
SUBROUTINE SCALE(N,A,S,TOTAL,K)
DIMENSION A(N)
A=A*S
TOTAL=SUM(A)
K=N
END
SUBROUTINE GREET(WORD)
CHARACTER*(*) WORD
WORD='HELLO'
END
FUNCTION CORNER(A,LDA,WORD)
DIMENSION A(LDA,1)
CHARACTER*(*) WORD
CORNER=A(1,2)+LEN(WORD)
END"""
MODERN = """
module plant
   type :: pump_t
      real, allocatable :: curve(:)
   end type
   real :: load(3) = 0
   real, allocatable :: extra(:, :)
   type(pump_t) :: pump
   integer, parameter :: fixed = 3
contains
   subroutine funct(n, x, f, g)
      aim = sum(load)
      if (allocated(extra)) aim = aim + sum(extra)
      if (allocated(pump%curve)) aim = aim + sum(pump%curve)
      if (x > 90) error stop
      f = (x - aim)**2
      g = 2*(x - aim)
   end subroutine
   subroutine install(curve, gain)
      real, intent(in) :: curve(:)
      real, intent(in), optional :: gain
      pump%curve = curve
      if (present(gain)) pump%curve = gain*curve
   end subroutine
   subroutine fill(n, v, time)
      real :: v(0:n)
      real, allocatable :: load(:)
      v = 1
      call cpu_time(time)
   end subroutine
   complex function turned(z, k)
      complex, value :: z
      integer(8), value :: k
      turned = z*(0, 1)**k
   end function
end module
"""
SETTINGS = {
    "a scalar": ("old", lambda m: setattr(m.common.data, "target", 3)),
    "an element": ("old", lambda m: m.common.DATA.table.__setitem__((1, 0), 3)),
    "blank COMMON": ("old", lambda m: setattr(m.common[""], "shift", 3)),
    "a routine": ("old", lambda m: m.call("setup", 3)),
    "a saved local": ("old", lambda m: m.call("keep", 3.0)),
    "a module": ("modern", lambda m: m.modules.plant.load.fill(1)),
    "an allocation": ("modern", lambda m: setattr(m.modules.plant, "extra", [[1], [2]])),
    "a derived type": ("modern", lambda m: m.call("install", [1, 2])),
}


@pytest.fixture
def old(write):
    return load_fortran(write("old.f", cards(OLD)))


@pytest.fixture
def modern(write):
    return load_fortran(write("plant.f90", MODERN))


def aim(model):
    result = minimize(model.funct, [0])
    assert result.success
    return round(result.x[0], 5)


@pytest.mark.parametrize(("kind", "setting"), SETTINGS.values(), ids=SETTINGS)
def test_a_setting_holds_everywhere(request, kind, setting):
    model = request.getfixturevalue(kind)
    assert aim(model) == 0
    setting(model)
    assert aim(model) == 3
    with pytest.raises(FortranError, match="STOP"):
        minimize(model.funct, [99])
    seen = [aim(model)]

    def solve_within(_):
        thread = threading.Thread(target=lambda: seen.append(aim(model)))
        thread.start()
        thread.join()
        seen.append(aim(model))

    assert minimize(model.funct, [0], callback=solve_within).x == pytest.approx([3])
    seen.append(aim(pickle.loads(pickle.dumps(model))))
    with ProcessPoolExecutor(1) as pool:
        seen.append(pool.submit(aim, model).result())
    assert len(seen) >= 5
    assert set(seen) == {3}


def test_what_a_solve_wrote_can_be_read(old):
    result = disopt(old.funct, None, 1, 0, 0, [1])
    assert old.common.data.ncall == result.info[3]


def test_a_model_on_which_nothing_is_set_starts_anew_after_a_stop(old):
    aim(old)
    assert old.common.data.ncall > 0
    with pytest.raises(FortranError):
        old.funct([99])
    assert old.common.data.ncall == 0


def test_an_array_stays_alive_and_in_place(old):
    table = old.common.data.table
    with pytest.raises(FortranError, match=r"SETUP .* did not return: STOP 7"):
        old.call("setup", -1)
    table[1, 0] = 2
    assert aim(old) == 2


def test_a_solve_on_another_thread_keeps_its_data(old):
    old.common.data.target = 3
    table, inner = old.common.data.table, []

    def change(_):
        def work():
            old.common.data.target = 5
            inner.append(aim(old))

        thread = threading.Thread(target=work)
        thread.start()
        thread.join()

    assert minimize(old.funct, [0], callback=change).x == pytest.approx([3])
    table[1, 0] = 1
    assert (inner[0], aim(old)) == (5, 6)


def test_a_look_from_another_thread_loses_nothing(old):
    fetched = []

    def look(_):
        thread = threading.Thread(target=lambda: fetched.append(old.common.data.table))
        thread.start()
        thread.join()

    old.common.data.target = 3
    assert minimize(old.funct, [0], callback=look).nfev == old.common.data.ncall
    with pytest.raises(ValueError, match="read-only"):
        fetched[0][:] = 1


def test_a_gradient_that_lies_among_the_constraints_needs_m(write):
    text = """
        SUBROUTINE BOTH(N,M,X,V,D)
        DIMENSION X(N),V(2),D(M+1,N)
        V=[SUM((X-2.)**2),1.-X(1)]
        D(1,:)=2.*(X-2.)
        D(2,1)=-1.
        END"""
    model = load_fortran(write("m.f", cards(text)), funct="BOTH(N, M, X, [F,C], [G,DC])")
    assert model.funct([0, 0], 1)[1].tolist() == [-4, -4]
    with pytest.raises(ValueError, match="m is needed"):
        model.funct([0, 0])


def test_unpickled_models_keep_their_settings_apart(old):
    one, other = (pickle.loads(pickle.dumps(old)) for _ in range(2))
    one.common.data.target = 3
    assert (aim(one), aim(other), aim(old)) == (3, 0, 0)


def test_each_type_goes_both_ways(old):
    data = old.common.data
    data.ncall, data.quit, data.table, old.common.text.title = 7.0, True, 2, "Low pass"
    assert (data.ncall, data.quit, data.table.sum()) == (7, True, 12)
    assert (old.common.text.title, data.table.shape) == ("Low pass", (2, 3))
    assert dir(old.common) == ["", "data", "text"]


@pytest.mark.parametrize(
    ("path", "value", "error", "words"),
    [
        ("target", 3, AttributeError, r"Assign to model.common\['data'\].target"),
        ("common.data", 3, AttributeError, "one of its variables"),
        ("common.data.targte", 3, AttributeError, "Did you mean 'target'"),
        ("common.data.ncall", 2.5, ValueError, "cannot hold 2.5"),
        ("common.data.ncall", 2**40, ValueError, "cannot hold"),
        ("common.data.target", "3", TypeError, "is REAL"),
        ("common.data.target", 1j, TypeError, "is REAL"),
        ("common.data.table", [1, 2, 3], ValueError, r"shape \(2, 3\)"),
        ("common.text.title", "far too long", ValueError, "room for 8"),
    ],
)
def test_an_assignment_that_cannot_hold_is_an_error(old, path, value, error, words):
    *owners, name = path.split(".")
    owner = old
    for step in owners:
        owner = getattr(owner, step)
    with pytest.raises(error, match=words):
        setattr(owner, name, value)


def test_results_come_back_and_arrays_change_in_place(old):
    strided, listed = np.arange(6.0), [1, 2, 3]
    assert old.call("scale", 3, strided[::2], 2) == (12, 3)
    assert old.call("SCALE", 3, listed, 0.5, 0, 0) == (3, 3)
    assert (strided.tolist(), listed) == ([0, 1, 4, 3, 8, 5], [0.5, 1, 1.5])
    assert old.call("corner", np.array([[1.0, 2], [3, 4]]), 2, "abc") == 5
    assert old.call("greet") == "HELLO"


def test_modern_arguments(modern):
    assert modern.call("plant::turned", 2, 3) == -2j
    modern.call("install", np.ones(2), 4)
    assert (aim(modern), modern.modules.plant.extra) == (8, None)
    assert modern.call("fill", 2, np.zeros(3)) > 0
    with pytest.raises(ValueError, match="past the end of V"):
        modern.call("fill", 3, np.zeros(3))
    assert dir(modern.modules.plant) == ["extra", "load", "pump"]


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (("nothing",), FortranError, "has no routine NOTHING"),
        (("scale", 3), TypeError, r"takes \(N, A, S, TOTAL, K\)"),
        (("scale", 4, [1.0, 2], 1), ValueError, r"A of SCALE must have the shape \(4\)"),
        (("scale", 2, np.arange(2), 0.5), TypeError, "changed A"),
        (("corner", np.ones((3, 2)), 2, "a"), ValueError, "must have the shape"),
        (("setup", [1, 2]), ValueError, "must be a scalar"),
    ],
)
def test_a_call_that_cannot_be_made(old, arguments, error, words):
    with pytest.raises(error, match=words):
        old.call(*arguments)


def test_the_callbacks_can_be_called(root):
    model = load_fortran(root / "examples/beale.f")
    f, g = model.funct([1, 2, 1])
    c, dc = model.const([1, 2, 1], 4)
    assert (f, g.tolist(), c.tolist()) == (2, [2, 4, 0], [1, 2, 1, -2])
    assert dc.tolist() == [*np.eye(3).tolist(), [-1, -1, -2]]
    with pytest.raises(ValueError, match="m = 3 is too small"):
        model.const([1, 2, 1], 3)
    with pytest.raises(ValueError, match=r"^m: .* more constraints than M = 3"):
        disopt(model.funct, model.const, 3, 3, 0, [1, 2, 1])


def test_one_routine_serves_both_and_runs_once_at_a_point(root):
    path = root / "tests/fortran/interface/libraries/one_array.f"
    model = load_fortran(path, funct="CALCFC(N, M, X, [F,C], [G,DC](N,M+1))")
    for loaded in model, pickle.loads(pickle.dumps(model)):
        result = disopt(loaded.funct, loaded.const, 4, 3, 0, [0] * 4)
        assert (result.iexit, result.f) == (1, pytest.approx(-44))
        assert loaded.common.count.ncall == result.info[3]


VALUES = """
SUBROUTINE FUNCT(N,X,F,G)
DIMENSION X(N)
COMMON SUM
SUM=X(1)+X(2)
X(1)=X(1)-20.
F=X(1)**2+(X(2)-10.)**2
END
SUBROUTINE CONST(N,M,X,C,DC)
COMMON SUM
C=20.-SUM
END"""


@pytest.mark.parametrize("algorithm", range(1, 7))
def test_a_model_without_gradients(write, algorithm):
    model = load_fortran(write("m.f", cards(VALUES)))
    problem = model.funct, model.const, 2, 1, 2, [0, 0]
    result = disopt(*problem, iopt={"algorithm": algorithm})
    assert result.iexit == 7
    assert "FUNCT returned no gradient" in result.message
    for callbacks in problem[:2], (lambda x: model.funct(x)[0], lambda x: [20 - x.sum()]):
        result = disopt(*callbacks, *problem[2:], iopt={"algorithm": algorithm, "differences": 1})
        assert (result.iexit, result.x.tolist()) == (1, [15, 5])


@pytest.mark.parametrize("jac", ["2-point", "3-point"])
def test_minimize_takes_differences_of_compiled_routines(write, jac):
    from scipy.optimize import NonlinearConstraint

    model = load_fortran(write("m.f", cards(VALUES)))
    for limit in (
        {"type": "ineq", "fun": model.const, "size": 1, "jac": jac},
        NonlinearConstraint(model.const, 0, np.inf, jac=jac),
    ):
        result = minimize(model.funct, [0, 0], jac=jac, constraints=limit)
        assert (result.status, result.x) == (1, pytest.approx([15, 5]))


NEIGHBOURS = """
    SUBROUTINE FUNCT(N,X,F,G)
    COMMON /K/ NCALL,IPRINT,T(2)
    NCALL=NCALL+1
    F=(X-2.)**2
    G=2.*(X-2.)
    END
    SUBROUTINE CONST(N,M,X,C,DC)
    COMMON /K/ NCALL,IPRINT,T(2)
    IF (NCALL.EQ.0) STOP
    C=1.-X
    DC=-1.
    END
    SUBROUTINE NEXT(V,LUN)
    COMMON /K/ NCALL,IPRINT,T(2)
    DIMENSION V(*)
    T(2)=V(1)+1.
    CALL FLUSH(LUN)
    END"""


@pytest.fixture
def neighbours(write):
    return load_fortran(write("m.f", cards(NEIGHBOURS)))


def test_a_setting_from_another_thread_spares_its_neighbour(neighbours):
    def change(_):
        thread = threading.Thread(target=setattr, args=(neighbours.common.k, "iprint", 1))
        thread.start()
        thread.join()

    neighbours.common.k.ncall = 0
    assert minimize(neighbours.funct, [0], callback=change).nfev == neighbours.common.k.ncall
    assert neighbours.common.k.iprint == 1


def test_const_never_runs_before_funct(neighbours):
    from scipy.optimize import NonlinearConstraint

    limit = NonlinearConstraint(neighbours.const, 0, np.inf)
    assert minimize(neighbours.funct, [0], constraints=limit).x == pytest.approx([1])


def test_a_call_keeps_what_it_wrote_to_an_argument_by_another_name(neighbours):
    neighbours.common.k.t = [4, 0]
    assert neighbours.call("next", neighbours.common.k.t, 6) is None
    assert neighbours.common.k.t.tolist() == [4, 5]
