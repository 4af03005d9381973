C     Writes another code's lines in a form that `pycyclo crosscheck`
C     reads. Change the marked line to call that code. S is nu/nu_b.
      PROGRAM DRIVER
      REAL BETAS(4), BETA, S, VALUE, U
      INTEGER I, K, N
      DATA BETAS /0.1, 0.3, 0.7, 0.9/
      WRITE (*, '(A)') 's beta n value'
      DO 30 K = 1, 4
         BETA = BETAS(K)
         DO 20 N = 1, 10
            DO 10 I = -19, 19
               U = I/20.0
               S = N*SQRT(1 - BETA**2)/(1 - BETA*U)
C     >>>>>>>> THE ORIGINAL CALL GOES ON THE NEXT LINE <<<<<<<<
               CALL STANDIN(S, BETA, N, VALUE)
               WRITE (*, '(1P2E16.8, I4, E17.8E3)') S, BETA, N, VALUE
   10       CONTINUE
   20    CONTINUE
   30 CONTINUE
      END
