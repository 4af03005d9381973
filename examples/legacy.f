C     A thermal spectrum and one electron's line, from Fortran 77.
C     Build: gfortran -O2 DIR/cyclo.f90 legacy.f
      PROGRAM LEGACY
      DOUBLE PRECISION FREQ, B, EMIS, ABSORB, POWER
      INTEGER I, IERR
      B = 1D7
      DO 10 I = 1, 5
         FREQ = 4D13*I
         CALL CYCLO_THERMAL(FREQ, B, 0.1D0, 1D15, 0, EMIS, ABSORB, IERR)
         IF (IERR .NE. 0) STOP 1
         CALL CYCLO_POWER(FREQ, B, 0.5D0, 0, POWER, IERR)
         IF (IERR .NE. 0) STOP 2
         WRITE (*, '(1P4E20.11)') FREQ, EMIS, ABSORB, POWER
   10 CONTINUE
      END
