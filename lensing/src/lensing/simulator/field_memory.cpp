#include "lensing/simulator/field_memory.hpp"

namespace spinlens {

FieldPlan::FieldPlan(const Settings& settings, const ProductSet& products,
                     const FieldNames& present, bool as_floats)
    : holds_floats(as_floats),
      field_bytes(alm_size(settings.band_limit()) * sizeof(Complex) / (as_floats ? 2 : 1)) {
  const ProductNeeds needs = needs_of(products);
  FieldNames left = needs.fields_read(settings.lensing.method, present);
  FieldNames lasting;
  for (const Product product : products) {
    const ProductRow& row = product_row(product);
    if (row.needs.follows_pass()) {
      lasting.insert(row.needs.fields.begin(), row.needs.fields.end());
    } else if (row.make == nullptr) {
      stored[product] = row.needs.fields;
      for (const Tracer& tracer : settings.model.tracers) {
        if (row.needs.tracers) stored[product].push_back(tracer_field(tracer.name));
      }
      for (const std::string& field : stored[product]) left.erase(field);
    }
  }
  for (const Product product : products) {
    if (!product_row(product).needs.follows_pass() || comes_in_parts(product, settings)) continue;
    auto room = static_cast<std::int64_t>(product_bytes(product, settings) / field_bytes);
    std::erase_if(left, [&](const std::string& field) {
      if (lasting.contains(field) || room-- <= 0) return false;
      lodged[product].push_back(field);
      return true;
    });
  }
  spare.assign(left.begin(), left.end());
}

template <class Number>
Buffer<std::byte>& FieldMemory::borrow(Buffer<Number>& lender) {
  const auto hand_back = [&lender](Buffer<std::byte>* memory) {
    lender = Buffer<Number>(std::move(*memory));
    delete memory;
  };
  return *loans_.emplace_back(new Buffer<std::byte>(std::move(lender)), hand_back);
}

FieldMemory::FieldMemory(const FieldPlan& plan, int band_limit, Realization& products,
                         Buffer<std::byte>& spare) {
  const auto place = [&]<class Number>(const std::vector<std::string>& names, Number* memory) {
    for (std::int64_t i = 0; i < std::ssize(names); ++i)
      fields_[names[i]] = AlmSpan(memory + i * alm_size(band_limit), band_limit);
  };
  const auto lodge = [&](const std::vector<std::string>& names, Buffer<std::byte>& memory) {
    void* start = memory.data();
    plan.holds_floats ? place(names, static_cast<std::complex<float>*>(start))
                      : place(names, static_cast<Complex*>(start));
  };
  spare.reset(plan.spare.size() * plan.field_bytes);
  lodge(plan.spare, spare);
  for (const auto& [product, names] : plan.stored)
    place(names, products.at(product).complex.data());
  for (const auto& [product, names] : plan.lodged) {
    Array& lender = products.at(product);
    lodge(names, !lender.real.empty()     ? borrow(lender.real)
                 : !lender.single.empty() ? borrow(lender.single)
                                          : borrow(lender.complex));
    lodgers_.insert(names.begin(), names.end());
  }
}

}  // namespace spinlens
