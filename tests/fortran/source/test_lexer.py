"""One reader finds the statements, their kinds and the program units."""

import random

import pytest
from decks import cards

from disopt_legacy._fortran.source.file import Source


def read(text, fixed_form=True):
    return Source("d.f", "", cards(text) if fixed_form else text, fixed_form)


@pytest.mark.parametrize(
    ("written", "kind", "text", "literals"),
    [
        ("DO 10 I=1.5", "ASSIGNMENT", "DO10I=1.5", []),
        ("DO 10 H=1,5", "OTHER", "DO10H=1,5", []),
        ("REAL*8 H(3)", "DECLARATION", "REAL*8H(3)", []),
        ("REAL FUNCTIONS(N)", "DECLARATION", "REALFUNCTIONS(N)", []),
        ("REALS: DO I=1,5", "OTHER", "REALS:DOI=1,5", []),
        ("CALL(I)=2", "ASSIGNMENT", "CALL(I)=2", []),
        ("if (a.eq.2h!') call s(1 H))", "CALL", "IF(A.EQ.')CALLS(')", ["!'", ")"]),
        ("DATA A/N*3HA;B/", "DATA", "DATAA/N*'/", ["A;B"]),
        ("10 FORMAT(1X5HDON'T,'A''!') ! 2HNO", "FORMAT", "FORMAT(1X',')", ["DON'T", "A'!"]),
        (f"CALL S({'3H':>58}\n+ BC)", "CALL", "CALLS(')", [" BC"]),
    ],
)
def test_a_statement(written, kind, text, literals):
    statement = read(f"X=0\n{written}").statements[1]
    assert (statement.kind, statement.text, statement.place) == (kind, text, "d.f:2")
    assert [literal.text for literal in statement.literals] == literals


def test_program_units():
    text = """module m; type t
        integer :: k
        contains
        procedure :: f
        end type
        interface; real(8) function g(x); end; end interface
        contains
        pure real(kind(1d0)) function f(x) ! end
          print *, 'a &
          &; end'
        end function; end module
        real functions(2)
        end"""
    units = read(text, fixed_form=False).units
    assert [(u.name, u.host and u.host.name, u.is_interface, len(u.own)) for u in units] == [
        ("M", None, False, 10),
        ("G", "M", True, 2),
        ("F", "M", False, 3),
        ("", None, False, 2),
    ]


@pytest.mark.parametrize("fixed_form", [True, False])
def test_each_letter_of_damaged_cards_is_found_where_it_stands(root, fixed_form):
    original = (root / "examples/word_length/design.f").read_text()
    for seed in range(300):
        draw, letters = random.Random(seed), list(original)
        for _ in range(20):
            letters[draw.randrange(len(letters))] = draw.choice("'\"!;&H1 ()=\nß")
        source = Source("d.f", "", "".join(letters), fixed_form)
        assert source.units
        for statement in source.statements:
            assert statement.text.count("'") == len(statement.literals), seed
            assert all(statement.text.startswith(t.text, t.start) for t in statement.tokens), seed
            for letter, (row, column) in zip(statement.text, statement.spots, strict=True):
                assert letter in "'ß" or source.lines[row][column].upper() == letter, seed
