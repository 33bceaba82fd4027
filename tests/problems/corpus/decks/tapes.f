C     A SCRATCH TAPE, A PUNCHED FILE, ENTRY AND BLOCK DATA.
      COMMON /TABLE/ T(3),K
      DIMENSION W(3)
      WRITE(1) T,K
      REWIND 1
      READ(1) W,L
      CALL CLEAR
      DO 10 I=1,L
   10 CALL ADD(W(I),S)
      WRITE(7,*) S
      PRINT *,S
      END
      SUBROUTINE ADD(X,S)
      SAVE TOTAL
      TOTAL=TOTAL+X
      S=TOTAL
      RETURN
      ENTRY CLEAR
      TOTAL=0.
      END
      BLOCK DATA
      COMMON /TABLE/ T(3),K
      DATA T/1.5,2.5,4./,K/3/
      END
