C     ONE ROUTINE GIVES F AND THE CONSTRAINTS IN ONE ARRAY, AND THEIR
C     GRADIENTS IN THE COLUMNS OF ANOTHER. THE PROBLEM IS ROSEN-SUZUKI.
      DIMENSION X(4),V(4),W(200)
      COMMON /COUNT/ NCALL
      EXTERNAL CALCFC
      DATA X/4*0./
      CALL NLPMIN(CALCFC,4,3,X,V,1.E-7,2000,W,200,IFAIL)
      WRITE(6,10) X,V(1),IFAIL
   10 FORMAT(5F9.3,I3)
      END
      SUBROUTINE CALCFC(N,M,X,V,D)
      DIMENSION X(N),V(1),D(N,1),Q(4,4),B(4,4),C(4)
      COMMON /COUNT/ NCALL
      DATA Q/1.,1.,2.,1., 4*-1., -1.,-2.,-1.,-2., -2.,-1.,-1.,0./
      DATA B/-5.,-5.,-21.,7., -1.,1.,-1.,1., 1.,0.,0.,1., -2.,1.,0.,1./
      DATA C/0.,8.,10.,5./
      NCALL=NCALL+1
      DO 20 I=1,M+1
      V(I)=C(I)
      DO 20 J=1,N
      V(I)=V(I)+(Q(J,I)*X(J)+B(J,I))*X(J)
   20 D(J,I)=2.*Q(J,I)*X(J)+B(J,I)
      END
