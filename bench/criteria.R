# Restarts skpr under its alias or its G criterion until the time is up, and prints each design as
# "design <seconds> <settings>". Arguments: factors, levels, model, k, criterion, seconds, the share of D to keep.
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- suppressWarnings(as.numeric(arguments))
names <- paste0("x", seq_len(numbers[1]))
suppressMessages(library(skpr))
set.seed(1)

table <- expand.grid(setNames(rep(list(seq(-1, 1, length.out = numbers[2])), length(names)), names))
terms <- paste(names, collapse = " + ")
squares <- paste0(" + I(", names, "^2)", collapse = "")
model <- as.formula(if (arguments[3] == "linear") paste("~", terms) else paste0("~ (", terms, ")^2", squares))

# Several starts a call spread its set-up cost, and give its alias search a good D to begin from.
once <- function() {
  gen_design(table, model, numbers[4], optimality = arguments[5], minDopt = numbers[7], repeats = 5, progress = FALSE)
}

start <- Sys.time()
elapsed <- function() as.numeric(Sys.time() - start, units = "secs")
while (elapsed() < numbers[6]) {
  # A random start may be singular, so one failure is no fault.
  design <- tryCatch(suppressWarnings(once()), error = function(error) { message(conditionMessage(error)); NULL })
  if (!is.null(design)) cat("design", elapsed(), t(as.matrix(as.data.frame(design)[names])), "\n")
  flush(stdout())
}
