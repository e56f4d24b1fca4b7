# mgcv by REML on SET TRAIN.csv TEST.csv, with the model that a specialist would choose for that set.
suppressMessages(library(mgcv))
arguments <- commandArgs(trailingOnly = TRUE)
train <- setNames(read.csv(arguments[2]), c("x", "y"))
test <- setNames(read.csv(arguments[3]), c("x", "y"))

tidal_hours <- c(M2 = 12.4206012, S2 = 12, N2 = 12.6583475, K2 = 11.9672361, K1 = 23.9344697,
                 O1 = 25.8193417, P1 = 24.0658902, Q1 = 26.8683567, M4 = 6.2103006, M3 = 8.2804008)
tides <- function(day) {
  angles <- outer(2 * pi * 24 * day, 1 / tidal_hours)
  cbind(sin(angles), cos(angles))
}
models <- list(
  lidar = function() gam(list(y ~ s(x, k = 20), ~ s(x)), family = gaulss(), data = train, method = "REML"),
  co2_weekly = function() {
    gam(y ~ s(x, k = 30) + s(I(x %% 1), bs = "cc", k = 15), data = train, method = "REML")
  },
  tide = function() gam(y ~ s(x, k = 10) + tides(x), data = train, method = "REML")
)

invisible(gam(y ~ s(x), data = data.frame(x = 1:50, y = sin(1:50)), method = "REML"))  # load everything before timing
start <- Sys.time()
fit <- models[[arguments[1]]]()
fitted <- Sys.time()
predicted <- predict(fit, test, type = "response", se.fit = TRUE)
done <- Sys.time()

# gaulss gives a second column, one over the noise's standard deviation.
values <- as.matrix(predicted$fit)
noise <- if (ncol(values) == 2) 1 / values[, 2] else sqrt(fit$sig2)
mean <- values[, 1]
std_error <- sqrt(as.matrix(predicted$se.fit)[, 1]^2 + noise^2)
cat(as.numeric(fitted - start, units = "secs"), as.numeric(done - fitted, units = "secs"), length(serialize(fit, NULL)), "\n")
write.csv(data.frame(mean, std_error, lower = mean - qnorm(0.975) * std_error, upper = mean + qnorm(0.975) * std_error),
          row.names = FALSE)
