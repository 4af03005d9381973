C     A whole kinetic code for one zone. Fast electrons are injected
C     into a falling field. They cool, and absorb their own light, which
C     turns the slow ones into a Maxwellian. The light escapes.
C     It prints the energies in erg/cm^3 (injected, in electrons, in
C     photons, escaped), and then dN/dgamma at each momentum.
C     Build: gfortran -O2 DIR/cyclo.f90 one_zone.f
      PROGRAM ZONE
      INTEGER NP, NB, NW, LOGORD, NSTEP
      PARAMETER (NP = 161, NB = 60, NW = 420, LOGORD = 0, NSTEP = 200)
      DOUBLE PRECISION C, REST, PI, B0, RADIUS, DT
      PARAMETER (C = 2.99792458D10, REST = 8.1871057880D-7)
      PARAMETER (PI = 3.141592653589793D0)
      PARAMETER (B0 = 3D4, RADIUS = 1D9, DT = 0.05D0)
      DOUBLE PRECISION P(NP), GAM(NP), W(NP), SOURCE(NP), EDGES(NB + 1)
      DOUBLE PRECISION WIDE(NW + 1), PARENT(NW, NP), POWER(NB, NP)
      DOUBLE PRECISION N(NP), START(NP), J(NB), OLDJ(NB)
      DOUBLE PRECISION EMIS(NB), ALPHA(NB), COOL(NP), DIFF(NP), R(3, NP)
      DOUBLE PRECISION B, GIVEN, HELD, LIGHT, GONE
      INTEGER I, K, ISTEP, ITER, IERR

C     40 momenta and 10 bins a decade. The parent has 60 bins a decade,
C     and reaches past the bins in every field of the run.
      DO 10 I = 1, NP
         P(I) = 1D-2*10D0**((I - 1)/40D0)
         GAM(I) = SQRT(1 + P(I)**2)
         SOURCE(I) = 1D10*P(I)*EXP(-(LOG(P(I)/5))**2/0.1D0)
         N(I) = 0
   10 CONTINUE
      DO 20 I = 1, NP
         W(I) = (GAM(MIN(I + 1, NP)) - GAM(MAX(I - 1, 1)))/2
   20 CONTINUE
      DO 30 K = 1, NB + 1
         EDGES(K) = 1D9*10D0**((K - 1)/10D0)
   30 CONTINUE
      DO 40 K = 1, NW + 1
         WIDE(K) = 9D8*10D0**((K - 1)/60D0)
   40 CONTINUE
      CALL CYCLO_KERNEL_POWER(NW + 1, WIDE, NP, P, B0, PARENT, IERR)
      IF (IERR .NE. 0) STOP 1
      DO 50 K = 1, NB
         J(K) = 0
   50 CONTINUE
      GIVEN = 0
      GONE = 0

      DO 120 ISTEP = 1, NSTEP
         B = B0/(1 + DBLE(ISTEP)/NSTEP)
         CALL CYCLO_KERNEL_AT_FIELD(NW + 1, WIDE, NP, P, B0, PARENT,
     &      NB + 1, EDGES, B, POWER, IERR)
         IF (IERR .NE. 0) STOP 2
         DO 60 I = 1, NP
            START(I) = N(I) + DT*SOURCE(I)
            N(I) = START(I)
            GIVEN = GIVEN + REST*W(I)*(GAM(I) - 1)*DT*SOURCE(I)
   60    CONTINUE
         DO 70 K = 1, NB
            OLDJ(K) = J(K)
   70    CONTINUE
C        Photons and electrons take implicit steps in turn.
C        dJ/dt = c (j - alpha J - J/RADIUS), with no maser.
         DO 90 ITER = 1, 10
            CALL CYCLO_KERNEL_SPECTRUM(NB + 1, EDGES, NP, P, POWER,
     &         LOGORD, N, EMIS, ALPHA, IERR)
            IF (IERR .NE. 0) STOP 3
            DO 80 K = 1, NB
               J(K) = (OLDJ(K) + C*DT*EMIS(K))
     &            /(1 + C*DT*(MAX(ALPHA(K), 0D0) + 1/RADIUS))
   80       CONTINUE
            CALL CYCLO_KERNEL_RATES(NB + 1, EDGES, NP, P, POWER,
     &         LOGORD, J, 3, COOL, DIFF, R, IERR)
            IF (IERR .NE. 0) STOP 4
            CALL SOLVE(NP, DT, R, START, N)
   90    CONTINUE
         LIGHT = 0
         DO 100 K = 1, NB
            LIGHT = LIGHT + 4*PI/C*J(K)*(EDGES(K + 1) - EDGES(K))
  100    CONTINUE
         GONE = GONE + LIGHT*C*DT/RADIUS
  120 CONTINUE

      HELD = 0
      DO 130 I = 1, NP
         HELD = HELD + REST*W(I)*(GAM(I) - 1)*N(I)
  130 CONTINUE
      WRITE (*, '(1PE22.12E3)') GIVEN, HELD, LIGHT, GONE, N
      END

C     (1 - DT R) X = Y, for the three diagonals of R. R is overwritten.
      SUBROUTINE SOLVE(M, DT, R, Y, X)
      INTEGER M, I
      DOUBLE PRECISION DT, R(3, M), Y(M), X(M), FACTOR
      R(2, 1) = 1 - DT*R(2, 1)
      X(1) = Y(1)
      DO 10 I = 2, M
         FACTOR = DT*R(3, I - 1)/R(2, I - 1)
         R(2, I) = 1 - DT*R(2, I) - FACTOR*DT*R(1, I)
         X(I) = Y(I) + FACTOR*X(I - 1)
   10 CONTINUE
      X(M) = X(M)/R(2, M)
      DO 20 I = M - 1, 1, -1
         X(I) = (X(I) + DT*R(1, I + 1)*X(I + 1))/R(2, I)
   20 CONTINUE
      END
