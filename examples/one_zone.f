C     A whole kinetic code for one zone. Fast electrons are injected
C     into a falling field. They cool, and absorb their own light, which
C     turns the slow ones into a Maxwellian. The light escapes.
C     It prints the energy balance, the electrons and the spectrum.
C     Build: gfortran -O2 DIR/cyclo.f90 one_zone.f
      PROGRAM ZONE
      INTEGER NP, NB, NSTEP
      PARAMETER (NP = 81, NB = 60, NSTEP = 20)
      DOUBLE PRECISION C, REST, PI, B0, RADIUS, DT
      PARAMETER (C = 2.99792458D10, REST = 8.1871057880D-7)
      PARAMETER (PI = 3.141592653589793D0)
      PARAMETER (B0 = 3D4, RADIUS = 1D9, DT = 0.5D0)
      DOUBLE PRECISION P(NP), W(NP), ENERGY(NP), SOURCE(NP), NONE(NP)
      DOUBLE PRECISION EDGES(NB + 1), DNU(NB), LEAVE(NB), DARK(NB)
      DOUBLE PRECISION POWER(NB, NP), N(NP), J(NB), NEWN(NP), NEWJ(NB)
      DOUBLE PRECISION B, GIVEN, LIGHT, GONE
      INTEGER I, K, ISTEP, IERR
      DATA N, NONE, J, DARK /NP*0D0, NP*0D0, NB*0D0, NB*0D0/
      DATA GIVEN, GONE /0D0, 0D0/

C     20 momenta and 10 frequency bins in each decade.
      P = [(1D-2*10D0**(I/20D0), I = 0, NP - 1)]
      EDGES = [(1D9*10D0**(K/10D0), K = 0, NB)]
      DNU = EDGES(2:) - EDGES(:NB)
      CALL CYCLO_KERNEL_WEIGHTS(NP, P, W, IERR)
      ENERGY = REST*(SQRT(1 + P**2) - 1)*W
      SOURCE = 1D10*P*EXP(-LOG(P/5)**2/0.1D0)
      LEAVE = C/RADIUS

      DO ISTEP = 1, NSTEP
         B = B0/(1 + DBLE(ISTEP)/NSTEP)
         CALL CYCLO_KERNEL_POWER(NB + 1, EDGES, NP, P, B, POWER, IERR)
         IF (IERR .NE. 0) STOP 1
C        No electron escapes, and no other process acts.
         CALL CYCLO_KERNEL_STEP(NB + 1, EDGES, NP, P, POWER, DT, N, J,
     &      SOURCE, NONE, LEAVE, NONE, NONE, DARK, DARK, NEWN, NEWJ,
     &      IERR)
         IF (IERR .NE. 0) STOP 2
         N = NEWN
         J = NEWJ
         LIGHT = 4*PI/C*SUM(J*DNU)
         GIVEN = GIVEN + DT*SUM(ENERGY*SOURCE)
         GONE = GONE + DT*LIGHT*C/RADIUS
      END DO

      PRINT '(A)', '# energy in erg/cm^3'
      PRINT '(A, A21, 3A22)', '#', 'injected', 'in electrons',
     &   'in photons', 'escaped'
      PRINT '(4ES22.12E3)', GIVEN, SUM(ENERGY*N), LIGHT, GONE
      PRINT '(/A, A21, A22)', '#', 'gamma beta', 'dN/dgamma (1/cm^3)'
      PRINT '(2ES22.12E3)', (P(I), N(I), I = 1, NP)
      PRINT '(/A, A21, A22)', '#', 'nu (Hz)', 'J (erg/s/cm^2/Hz/sr)'
      PRINT '(2ES22.12E3)',
     &   (SQRT(EDGES(K)*EDGES(K + 1)), J(K), K = 1, NB)
      END
