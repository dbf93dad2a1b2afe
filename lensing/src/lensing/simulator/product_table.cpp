#include <spinlens/lensing/products.hpp>

namespace spinlens {

std::span<const ProductInfo> all_products() {
  using enum Product;
  using Kind = ProductKind;
  using Names = std::vector<std::string_view>;
  static const std::vector<ProductInfo> products = [] {
    const Names stokes{"T", "Q", "U"};
    const Names modes{"T", "E", "B"};
    const Names gradients{"Re eth T", "Im eth T",    "Re eth P",
                          "Im eth P", "Re ethbar P", "Im ethbar P"};
    const Names spectra{"TT", "EE", "BB", "TE", "EB", "TB"};
    // In the order of the enumeration.
    return std::vector<ProductInfo>{
        {lensed_map, "lensed_map", Kind::map, "uK", stokes},
        {unlensed_map, "unlensed_map", Kind::map, "uK", stokes},
        {observed_map, "observed_map", Kind::map, "uK", stokes},
        {lensed_alm, "lensed_alm", Kind::alm, "uK", modes},
        {unlensed_alm, "unlensed_alm", Kind::alm, "uK", modes},
        {phi_alm, "phi_alm", Kind::alm, "1", {"phi"}},
        {curl_alm, "curl_alm", Kind::alm, "1", {"Omega"}},
        {deflection_map, "deflection_map", Kind::map, "rad", {"d_theta", "d_phi"}},
        {kappa_map, "kappa_map", Kind::map, "1", {"kappa"}},
        {gradient_map, "gradient_map", Kind::map, "uK/rad", gradients},
        {lensed_gradient_map, "lensed_gradient_map", Kind::map, "uK/rad", gradients},
        {lensed_cl, "lensed_cl", Kind::spectrum, "uK^2", spectra},
        {unlensed_cl, "unlensed_cl", Kind::spectrum, "uK^2", spectra},
        {phi_cl, "phi_cl", Kind::spectrum, "1", {"PP"}},
    };
  }();
  return products;
}

const ProductInfo& product_info(Product product) {
  return all_products()[static_cast<std::size_t>(product)];
}

std::optional<Product> find_product(std::string_view name) {
  for (const auto& info : all_products()) {
    if (info.name == name) return info.product;
  }
  return std::nullopt;
}

ProductSet with_companions(ProductSet products) {
  if (products.contains(Product::lensed_cl)) {
    products.insert({Product::unlensed_cl, Product::phi_cl});
  }
  return products;
}

std::vector<std::int64_t> product_shape(Product product, const Settings& settings) {
  const ProductInfo& info = product_info(product);
  std::vector<std::int64_t> shape;
  if (info.fields.size() > 1) shape.push_back(std::ssize(info.fields));
  switch (info.kind) {
    case ProductKind::map:
      for (const std::int64_t extent : grid_shape(settings.grid)) shape.push_back(extent);
      break;
    case ProductKind::alm:
      shape.push_back(
          alm_size(product == Product::lensed_alm ? settings.lmax : settings.band_limit()));
      break;
    case ProductKind::spectrum:
      shape.push_back(settings.lmax + 1);
      break;
  }
  return shape;
}

}  // namespace spinlens
