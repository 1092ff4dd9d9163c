#include "problem/updated_criterion.hpp"

namespace phidesign {

UpdatedCriterion::UpdatedCriterion(const Criterion& criterion)
    : criterion_(&criterion), scratch_(criterion.dimension()) {
  if (TracePowers::handles(criterion.p)) {
    powers_.emplace(criterion.dimension(), static_cast<int>(criterion.p));
  } else {
    spectrum_.emplace(criterion.dimension());
  }
}

void UpdatedCriterion::reset(const Matrix& z) {
  Matrix root;
  singular_ = !whitener(z, root);
  if (singular_) return;
  root *= criterion_->scales.asDiagonal();  // Y^-1 = root^T root
  if (powers_) powers_->reset(root);
  if (spectrum_) spectrum_->reset(graded_spectrum(root).inverse());
}

double UpdatedCriterion::update(const VectorView& v, double sign) {
  scratch_ = v.cwiseQuotient(criterion_->scales);
  if (powers_) return powers_->update(scratch_, sign);
  return spectrum_ ? spectrum_->update(scratch_, sign) : 0;
}

double UpdatedCriterion::log_value() {
  if (singular_) return kInfinity;
  if (powers_) return powers_->log_value();
  if (spectrum_) scratch_ = spectrum_->values().cwiseInverse();
  return criterion_->log_mean(scratch_);
}

}  // namespace phidesign
