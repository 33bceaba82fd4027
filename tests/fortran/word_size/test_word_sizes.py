"""A program that counts on 32-bit words keeps them or is refused, and none is widened silently."""

import re

import pytest
from decks import BOWL, cards

from disopt_legacy import FortranError, fletcher, load_fortran

OVERLAY = "DIMENSION W(4),IW(4)\nEQUIVALENCE (W,IW)\n"
USES_OVERLAY = "IW(4)=1\nW(1)=IW(4)\n"
POINTERS = "USE ISO_C_BINDING\nTYPE(C_PTR) P\nTARGET X\nPOINTER I\n"


@pytest.fixture
def load(write):
    return lambda text, **options: load_fortran(write("m.f", cards(text)), **options).funct


def test_a_wider_integer_is_announced_with_its_cause_and_can_be_declined(deck, load, capfd):
    text = f"{OVERLAY}PRINT *,KIND(I),KIND(X)\nEND"
    status, printed, note = deck(text)
    assert (status, printed) == (0, ["8", "8"])
    assert re.fullmatch(r"disopt-legacy: d\.f:2: .*INTEGER has 64 bits.* --no-promotion .*\n", note)
    assert deck(text, "--no-promotion") == (0, ["4", "4"], "")
    assert fletcher(load(BOWL.format(f"{OVERLAY}AIM=KIND(N)")), [0]).x == pytest.approx([8])
    assert re.search(r"m\.f:3: .*INTEGER has 64 bits.*promote=False", capfd.readouterr().err)


@pytest.mark.parametrize(
    "statements",
    [
        "K=69069*K+1",
        "PARAMETER (MULT=1664525)\nL=K*MULT",
        "K=K*33+65",
        "K=IEOR(K,ISHFT(K,13))",
        "IF(K.LT.0) K=K+2147483647+1",
        "DATA M/2147483647/\nK=MOD(16807*K,M)",
        "K=IAND(K,2147483647)",
        "X=K*2.328306E-10",
        "X=K/2.**31",
        "X=FLOAT(K)/HUGE(K)",
        "X=K/REAL(HUGE(1))",
        "K=NOT(K)",
        "K=MOD(K*1103515245+12345,32768)",
        "DATA MASK/Z'FFFF0000'/",
        "K=ISHFT(K,-31)",
    ],
)
def test_signs_of_a_32_bit_integer(deck, statements):
    status, printed, note = deck(f"{OVERLAY}{statements}\nPRINT *,KIND(I),KIND(X)\nEND")
    assert (status, printed) == (0, ["4", "4"])
    assert note.startswith(f"disopt-legacy: d.f:{3 + statements.count(chr(10))}: ")


def test_a_multiplier_that_another_unit_gives(deck):
    text = f"{OVERLAY}COMMON /R/ M,K\nK=K*M\nPRINT *,K\nEND\n"
    text += "BLOCK DATA\nCOMMON /R/ M,K\nDATA M,K/2*65539/\nEND"
    assert deck(text)[1] == [str(65539**2 - 2**32)]


def test_integer_arithmetic_that_is_no_such_sign(deck):
    statements = """\
INTEGER*4 SEED
DATA SEED,K,N/3*5/
SEED=SEED*69069+1
LEAST=2147483647
IF(K.LT.2147483647) LEAST=HUGE(K)
MOST=2**31-1
N=10*N+K*100000
K=125*K
K=K-(K/2796203)*2796203
L=MOD(171*N,30269)+ISHFT(1,3)
IW(4)=10000000
W(1)=1.
PRINT *,KIND(I),W(1).GT.IW(4),'I*2147483647'
END"""
    assert deck(OVERLAY + statements)[1] == ["8", "F", "I*2147483647"]


@pytest.mark.parametrize(
    ("text", "line", "result"),
    [
        ("EQUIVALENCE (X,I)\nI=1069547520\nPRINT *,X", 1, 1.5),
        ("EQUIVALENCE (X,I)\nX=1.5\nPRINT *,I", 1, 1069547520),
        ("EQUIVALENCE (X,I)\nX=2.**23\nI=I+3\nPRINT *,X", 1, 2**23 + 3),
        ("EQUIVALENCE (X,I)\nDATA I/Z'3FC00000'/\nPRINT *,ABS(X)", 1, 1.5),
        (f"{OVERLAY}W(2)=8.\nIW(1)=IW(2)/8388608\nPRINT *,IW(1)-127", 2, 3),
        ("COMMON /C/ I\nI=1069547520\nCALL S\nEND\nSUBROUTINE S\nCOMMON /C/ X\nPRINT *,X", 1, 1.5),
        ("COMMON X\nX=1.5\nCALL S\nEND\nSUBROUTINE S\nCOMMON I\nPRINT *,I", 6, 1069547520),
        ("CALL S(1069547520)\nEND\nSUBROUTINE S(X)\nPRINT *,X", 1, 1.5),
        ("X=1.5\nCALL S(X)\nEND\nSUBROUTINE S(I)\nPRINT *,I", 2, 1069547520),
        ("X=1.5\nPRINT *,TRANSFER(X,1)", 2, 1069547520),
        ("PRINT *,TRANSFER(INT(Z'3FC00000'),0.)", 1, 1.5),
        ("CHARACTER*8 C\nC='3FC00000'\nREAD(C,1) X\n1 FORMAT(Z8)\nPRINT *,X", 4, 1.5),
        ("DIMENSION T(2)\nDATA T/4H1234,4H5678/\nPRINT '(2A)',T", 3, 12345678),
        (
            "INTERFACE\nREAL FUNCTION SQRTF(X) BIND(C)\nREAL, VALUE :: X\nEND\nEND INTERFACE\n"
            "PRINT *,SQRTF(2.25)",
            2,
            1.5,
        ),
        (
            "L=4\nOPEN(1,STATUS='SCRATCH',ACCESS='DIRECT',RECL=L)\nX=1.5\n"
            "WRITE(1,REC=1) X\nPRINT *,X",
            2,
            1.5,
        ),
        ("PRINT *,REAL(Z'3FC00000')", 1, 1.5),
        (f"{POINTERS}X=1.5\nCALL C_F_POINTER(C_LOC(X),I)\nPRINT *,I", 6, 1069547520),
        (
            f"{POINTERS}P=C_LOC(X)\nCALL C_F_POINTER(FPTR=I,CPTR=P)\nI=1069547520\nPRINT *,X",
            6,
            1.5,
        ),
        (f"{POINTERS}REAL*4 X\nREAL I\nX=1.5\nCALL C_F_POINTER(C_LOC(X),I)\nPRINT *,I", 8, 1.5),
        ("DIMENSION F(3)\nDATA F/4H(3H1,4H23,I,4H1)  /\nWRITE(6,F) 4", 3, 1234),
        ("DIMENSION F(2)\nDATA F/4H('12,4H34')/\nPRINT F", 3, 1234),
        (f"{OVERLAY}DIMENSION K(2)\nDATA K/4H(4H1,4H234)/\nPRINT K", 5, 1234),
        (
            "DIMENSION A(2)\nOPEN(1,STATUS='SCRATCH',ACCESS='DIRECT',RECL=8)\nA=1.5\n"
            "WRITE(1,REC=1) A\nREAD(1,REC=1) X\nPRINT *,X",
            2,
            1.5,
        ),
    ],
)
def test_signs_of_a_32_bit_real(deck, text, line, result):
    status, printed, note = deck(f"{text}\nEND")
    assert (status, [float(word) for word in printed]) == (0, [result])
    assert note.startswith(f"disopt-legacy: d.f:{line}: ")


@pytest.mark.parametrize(
    "text",
    [
        "EQUIVALENCE (X,I)\nI=3\nJ=I\nX=J\nY=X",
        f"{OVERLAY}IW=0\nY=W(1)",
        f"{OVERLAY}IW(4)=2\nCALL RANDOM_NUMBER(W(1))\nY=W(1)",
        "CALL S(0)\nPRINT *,KIND(X)\nEND\nSUBROUTINE S(X)\nY=X\nRETURN",
        "REAL*4 X\nEQUIVALENCE (X,I)\nI=1069547520\nY=X",
        "Y=TRANSFER(TRANSFER(1.,1_8),Y)",
        f"{POINTERS}REAL I\nCALL C_F_POINTER(C_LOC(X),I)",
        f"{POINTERS}DIMENSION X(4),I(:)\nCALL C_F_POINTER(C_LOC(X),I,[4])\nI=1",
        "OPEN(1,STATUS='SCRATCH',ACCESS='DIRECT',RECL=80)\nWRITE(1,REC=1) Y",
    ],
)
def test_shared_storage_that_is_no_such_sign(deck, text):
    assert deck(f"{text}\nPRINT *,KIND(Y)\nEND")[1] == ["8"]


def test_binary_data_from_another_program_gets_a_note(deck, write):
    write("fort.1", bytes([4, 0, 0, 0, 0, 0, 0xC0, 0x3F, 4, 0, 0, 0]))
    text = "K=0\nREAD(1) X\nPRINT *,X\nEND"
    assert re.match(r"disopt-legacy: d\.f:2: .*four, give --no-promotion", deck(text)[2])
    assert deck(text, "--no-promotion") == (0, ["1.50000000"], "")
    assert "a REAL takes eight bytes" in deck(f"WRITE(2) Y\n{text}")[2]
    assert "a REAL takes eight bytes" in deck("OPEN(1,STATUS='OLD')\nREAD(1) X\nWRITE(1) X\nEND")[2]
    by_position = "OPEN(2,ACCESS='STREAM')\nWRITE(2,POS=5) X\nEND"
    assert "d.f:2: a REAL takes eight bytes" in deck(by_position)[2]
    assert deck(f"WRITE(1) 1.5+Y\nREWIND 1\n{text}")[2] == ""


def test_a_format_in_an_array_gets_a_note_unless_it_is_known_to_be_unharmed(deck):
    text = "DIMENSION F(3)\n{}\nWRITE(6,F) KIND(X)\nEND"
    assert deck(text.format("DATA F/4H(1HA,4H,I  ,4H1)  /")) == (0, ["A8"], "")
    assert deck(text.format("DATA F/8H(7HABCDE,8HFG,I1)  ,1H /"))[1] == ["ABCDEFG8"]
    from_card = text.format("CHARACTER*12 C\nC='(3HABC I1)'\nREAD(C,'(3A4)') F")
    assert re.match(r"disopt-legacy: d\.f:5: the format F .*--no-promotion", deck(from_card)[2])
    assert deck(from_card, "--no-promotion") == (0, ["ABC4"], "")


def test_a_short_real_that_cannot_equal_a_constant_gets_a_note(deck):
    text = "REAL*4 A\nA={0}\nIF(A.EQ.{0}) PRINT *,1\nEND"
    assert "d.f:3: the REAL*4 A cannot equal" in deck(text.format("-999.9"))[2]
    assert deck(text.format("-999.5")) == (0, ["1"], "")


def test_an_address_that_leaves_a_routine_gets_a_note(deck):
    text = f"{POINTERS}X=1.5\nCALL S(C_LOC(X))\nEND\n"
    text += f"SUBROUTINE S(P)\n{POINTERS}CALL C_F_POINTER(P,I)\nPRINT *,I\nEND"
    assert re.match(r"disopt-legacy: d\.f:6: .* address.*--no-promotion", deck(text)[2])
    assert deck(text, "--no-promotion") == (0, ["1069547520"], "")


def test_a_callback_that_needs_both_sizes_is_refused_with_its_line_and_a_cure(load):
    random = f"{OVERLAY}{USES_OVERLAY}K=2147483647\nK=K*65539\nAIM=K/1.E9"
    with pytest.raises(FortranError, match=r"m\.f:7: .*m\.f:3: .*INTEGER\*4"):
        load(BOWL.format(random))
    aim = pytest.approx([(2**31 - 65539) / 1e9])
    assert fletcher(load(BOWL.format(f"INTEGER*4 K\n{random}")), [0]).x == aim
    assert fletcher(load(BOWL.format(f"REAL*8 X,F,G\n{random}")), [0]).x == aim
    assert fletcher(load(BOWL.format(random.replace(USES_OVERLAY, ""))), [0]).x == aim

    bits = "EQUIVALENCE (AIM,I)\nDATA I/1069547520/"
    with pytest.raises(FortranError, match=r"m\.f:2: I holds the bits .*REAL\*4"):
        load(BOWL.format(bits))
    assert fletcher(load(BOWL.format(f"REAL*4 AIM\n{bits}")), [0]).x == pytest.approx([1.5])


@pytest.mark.parametrize("real", ["REAL", "DOUBLE PRECISION"])
def test_a_deck_that_calls_us_keeps_32_bits_only_if_it_passes_no_plain_real(deck, real):
    text = f"""\
EXTERNAL FUNCT
{real} X,F,G,H,W(3),DFN,EPS
DATA X,DFN,EPS/0.,1.,1.E-6/
CALL VA09AD(FUNCT,1,X,F,G,H,W,DFN,EPS,1,99,0,IEXIT)
PRINT '(F4.1)',X
END
""" + BOWL.format(f"{real} X,F,G\nEQUIVALENCE (AIM,I)\nDATA I/1069547520/")
    status, printed, note = deck(text)
    assert (status, printed) == ((2, []) if real == "REAL" else (0, ["1.5"]))
    assert "d.f:9: I holds the bits" in note
