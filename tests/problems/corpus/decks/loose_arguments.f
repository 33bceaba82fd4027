C     ARGUMENTS THAT ARE LONGER OR FEWER THAN THEY ARE DECLARED TO BE.
      DIMENSION W(9),T(3,3)
      COMMON /S/ P,Q,R
      R=100.
      CALL FILL(P,3)
      PRINT *,R+1.
      CALL PAIR(W,9)
      CALL FLAT(T,9)
      CALL MAYBE(1,X)
      PRINT *,W,T,X
      END
      SUBROUTINE FILL(V,N)
      DIMENSION V(N)
      DO 1 I=1,N
    1 V(I)=I
      END
      SUBROUTINE PAIR(V,N)
      DIMENSION V(2)
      K=5
      V(K)=100.
      DO 1 I=1,N
    1 V(I)=I
      PRINT *,V(K)+1.
      END
      SUBROUTINE FLAT(A,N)
      DIMENSION A(3,3)
      A(2,2)=100.
      DO 1 I=1,N
    1 A(I,1)=I
      PRINT *,A(2,2)+1.
      END
      SUBROUTINE MAYBE(MODE,X,UNUSED)
      X=MODE
      IF(MODE.EQ.2) X=UNUSED
      END
