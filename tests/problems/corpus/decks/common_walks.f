C     A SUBSCRIPT LEAVES ITS ARRAY, TO REACH THE REST OF THE BLOCK.
      COMMON /SUMS/ SX(2),SY(2),SW
      COMMON /POLY/ A0,A(3)
      COMMON /GRID/ U(2,2),V(2,2)
      SW=100.
      DO 1 I=1,5
    1 SX(I)=0.
      SW=SW+1.
      A0=7.
      DO 2 K=1,4
    2 A(K-1)=K
      V(1,1)=5.
      DO 3 J=1,4
    3 U(1,J)=J
      PRINT *,SW,A0+1.,V(1,1)+1.
      END
