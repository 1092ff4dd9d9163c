# Restarts skpr on a split plot until the time is up, and prints each design as "design <seconds> <settings>".
# Arguments: factors, levels, model, k, criterion, seconds, hard factors, runs in a plot.
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- suppressWarnings(as.numeric(arguments))
names <- paste0("x", seq_len(numbers[1]))
hard <- names[seq_len(numbers[7])]
suppressMessages(library(skpr))
set.seed(1)

model_of <- function(factors) {
  squares <- if (arguments[3] == "quadratic") paste0(" + I(", factors, "^2)", collapse = "") else ""
  as.formula(paste0("~ (", paste(factors, collapse = " + "), ")^2", squares))
}
table <- expand.grid(setNames(rep(list(seq(-1, 1, length.out = numbers[2])), length(names)), names))

# As its manual has it: the whole plots are chosen first, and then the runs in them.
once <- function() {
  plots <- gen_design(unique(table[hard]), model_of(hard), numbers[4] / numbers[8], optimality = arguments[5],
                      repeats = 5, progress = FALSE)
  gen_design(table, model_of(names), numbers[4], splitplotdesign = plots, blocksizes = numbers[8],
             varianceratio = 1, optimality = arguments[5], repeats = 2, progress = FALSE)
}

start <- Sys.time()
elapsed <- function() as.numeric(Sys.time() - start, units = "secs")
while (elapsed() < numbers[6]) {
  # A random start may be singular, so one failure is no fault.
  design <- tryCatch(suppressWarnings(once()), error = function(error) { message(conditionMessage(error)); NULL })
  if (!is.null(design)) cat("design", elapsed(), t(as.matrix(as.data.frame(design)[names])), "\n")
  flush(stdout())
}
