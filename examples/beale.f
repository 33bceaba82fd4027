C     BEALE'S FUNCTION AND ITS CONSTRAINTS, FOR LOAD_FORTRAN.
      SUBROUTINE FUNCT(N,X,F,G)
      DIMENSION X(N),G(N)
      A=X(1)
      B=X(2)
      C=X(3)
      F=9.-8.*A-6.*B-4.*C+2.*A*A+2.*B*B+C*C+2.*A*B+2.*A*C
      G(1)=-8.+4.*A+2.*B+2.*C
      G(2)=-6.+4.*B+2.*A
      G(3)=-4.+2.*C+2.*A
      END

      SUBROUTINE CONST(N,M,X,C,DC)
      DIMENSION X(N),C(M),DC(M,N)
      DO 10 I=1,3
        C(I)=X(I)
        DC(I,I)=1.
   10 CONTINUE
      C(4)=3.-X(1)-X(2)-2.*X(3)
      DC(4,1)=-1.
      DC(4,2)=-1.
      DC(4,3)=-2.
      END
