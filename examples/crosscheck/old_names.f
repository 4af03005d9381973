C     A template: pycyclo under the name that an old code already calls.
C     OLDEMI is made up. Give it your routine's name, arguments and
C     units. This one takes nu/nu_b and kT in keV, and returns the
C     thermal emissivity of all harmonics in the paper's normalisation.
      REAL FUNCTION OLDEMI(X, TKEV)
      REAL X, TKEV, EMIS, ABSORB
      INTEGER IERR
      CALL CYCLO_THERMAL_REAL(X, TKEV/510.99895, 0, EMIS, ABSORB, IERR)
      IF (IERR .NE. 0) THEN
         WRITE (*, *) 'OLDEMI: status', IERR, ' at', X, TKEV
         STOP 1
      END IF
      OLDEMI = EMIS
      END
