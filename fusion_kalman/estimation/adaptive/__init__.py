"""`filter: adaptive`: an indirect Kalman filter with a propagated covariance."""
