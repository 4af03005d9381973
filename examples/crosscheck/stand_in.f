C     A STAND-IN for the authors' routine, which we do not have. It only
C     calls pycyclo's own fit, so it tests the driver and nothing else.
      SUBROUTINE STANDIN(S, BETA, N, VALUE)
      REAL S, BETA, VALUE
      INTEGER N, IERR
      CALL CYCLO_POWER_FIT_REAL(S, BETA, N, VALUE, IERR)
      IF (IERR .NE. 0) STOP 1
      END
