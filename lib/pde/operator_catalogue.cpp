#include <fmt/core.h>

#include "modegrid/base/text.hpp"
#include "modegrid/pde/operator.hpp"

namespace modegrid::pde {

const std::vector<OperatorEntry>& operator_catalogue() {
  using Form = OperatorEntry::Form;
  static const std::string c = "cos(angle*pi/180)";
  static const std::string s = "sin(angle*pi/180)";
  static const std::string rotated = fmt::format(
      "-(eps*{0}^2 + {1}^2)*u_xx - (eps*{1}^2 + {0}^2)*u_yy - 2*(eps - 1)*{0}*{1}*u_xy", c, s);
  static const std::string convection = fmt::format("-eps*(u_xx + u_yy) + {}*u_x + {}*u_y", c, s);
  static const std::array<std::string, 3> convective{"-eps*u_xx + u_x", convection,
                                                     convection + " - eps*u_zz"};
  static const std::string differences =
      "X = [-1 2 -1]/hx^2; Y = [-1; 2; -1]/hy^2; Dx = [-1 0 1]/(2*hx); Dy = [1; 0; -1]/(2*hy);";
  static const std::vector<OperatorEntry> catalogue{
      {"poisson",
       "The negative Laplacian",
       Form::pde,
       {"-u_xx", "-u_xx - u_yy", "-u_xx - u_yy - u_zz"}},
      {"anisotropic",
       "Diffusion that is eps times weaker along x",
       Form::pde,
       {"", "-eps*u_xx - u_yy", "-eps*u_xx - u_yy - u_zz"},
       {{"eps", 0.01}}},
      {"rotated7",
       "Anisotropic diffusion turned by angle, on seven points",
       Form::pde,
       {"", rotated, ""},
       {{"eps", 0.01}, {"angle", 45}},
       Scheme::central7},
      {"rotated9",
       "Anisotropic diffusion turned by angle, on nine points",
       Form::pde,
       {"", rotated, ""},
       {{"eps", 0.01}, {"angle", 45}}},
      {"convection-upwind",
       "Diffusion eps and unit flow at angle, first-order upwind",
       Form::pde,
       convective,
       {{"eps", 0.01}, {"angle", 45}},
       Scheme::upwind},
      {"convection-central",
       "The same by central differences, with fourth differences of weight chi",
       Form::pde,
       convective,
       {{"eps", 0.01}, {"angle", 45}, {"chi", 0}},
       Scheme::central,
       {},
       "chi*[1 -4 6 -4 1]/hx"},
      {"compact4",
       "The same by the fourth-order compact scheme",
       Form::pde,
       {"", convection, ""},
       {{"eps", 1}, {"angle", 45}},
       Scheme::compact4},
      {"helmholtz",
       "The negative Laplacian plus shift - k^2",
       Form::pde,
       {"-u_xx + (shift - k^2)*u", "-u_xx - u_yy + (shift - k^2)*u",
        "-u_xx - u_yy - u_zz + (shift - k^2)*u"},
       {{"shift", 0}, {"k", 0}}},
      {"biharmonic",
       "The square of the Laplacian",
       Form::pde,
       {"u_xxxx", "u_xxxx + 2*u_xxyy + u_yyyy",
        "u_xxxx + u_yyyy + u_zzzz + 2*(u_xxyy + u_xxzz + u_yyzz)"}},
      {"recirculating",
       "Diffusion eps in a vortex, first-order upwind",
       Form::pde,
       {"", "-eps*(u_xx + u_yy) - sin(pi*x)*cos(pi*y)*u_x + cos(pi*x)*sin(pi*y)*u_y", ""},
       {{"eps", 1e-5}},
       Scheme::upwind},
      {"checkerboard",
       "Diffusion of 1 or jump in a checkerboard of patches",
       Form::diffusion,
       {"if(mod(floor(patches*x), 2), jump, 1)",
        "if(mod(floor(patches*x) + floor(patches*y), 2), jump, 1)",
        "if(mod(floor(patches*x) + floor(patches*y) + floor(patches*z), 2), jump, 1)"},
       {{"jump", 1e5}, {"patches", 8}}},
      {"inclusion",
       "Diffusion of jump in a central square of side 1/2, and 1 around it",
       Form::diffusion,
       {"if(abs(x - 0.5) < 0.25, jump, 1)", "if(max(abs(x - 0.5), abs(y - 0.5)) < 0.25, jump, 1)",
        "if(max(max(abs(x - 0.5), abs(y - 0.5)), abs(z - 0.5)) < 0.25, jump, 1)"},
       {{"jump", 1e3}}},
      {"stripes",
       "Diffusion of 1 or jump in stripes two cells wide, with the jumps between coarse points",
       Form::diffusion,
       {"if(mod(floor(x/h) + 1, 4) < 2, 1, jump)", "if(mod(floor(x/h) + 1, 4) < 2, 1, jump)",
        "if(mod(floor(x/h) + 1, 4) < 2, 1, jump)"},
       {{"jump", 1e3}},
       Scheme::central,
       Offset{4, 1, 1, 1}},
      {"periodic-inclusion",
       "Diffusion of jump in the middle 2x2 of every 4x4 cells",
       Form::diffusion,
       {"", "if((mod(floor(x/h) - 1, 4) < 2)*(mod(floor(y/h) - 1, 4) < 2), jump, 1)", ""},
       {{"jump", 1e3}},
       Scheme::central,
       Offset{4, 4, 1, 1}},
      {"triangles",
       "The negative Laplacian by linear elements on equilateral triangles",
       Form::stencil,
       {"", "[0 -1 -1; -1 6 -1; -1 -1 0]/(sqrt(3)*h^2)", ""}},
      {"biharmonic-system",
       "The biharmonic equation as two Poisson equations",
       Form::stencil,
       {"", differences + "{X + Y, 0; -1, X + Y}", ""}},
      {"elasticity",
       "Plane linear elasticity with the Lame constants lambda and mu",
       Form::stencil,
       {"",
        differences + "{(lambda + 2*mu)*X + mu*Y, -(lambda + mu)*Dx*Dy; -(lambda + mu)*Dx*Dy, mu*X "
                      "+ (lambda + 2*mu)*Y}",
        ""},
       {{"lambda", 1}, {"mu", 1}}},
      {"hyperbolic",
       "The system w_x diag(a + 1, a - 1) + w_y [b 1; 1 b], upwinded by flux splitting",
       Form::stencil,
       {"",
        differences +
            "P = (abs(b + 1) + abs(b - 1))*hy/4*Y + b*Dy; Q = (abs(b + 1) - abs(b - 1))*hy/4*Y + "
            "Dy;"
            "{(a + 1)*Dx + abs(a + 1)*hx/2*X + P, Q; Q, (a - 1)*Dx + abs(a - 1)*hx/2*X + P}",
        ""},
       {{"a", 0.5}, {"b", 0.25}}},
  };
  return catalogue;
}

Operator from_catalogue(std::string_view name, int dim, std::optional<Scheme> scheme,
                        const std::vector<std::string>& other_names) {
  if (name == "laplace" || name == "laplacian") name = "poisson";
  const auto& catalogue = operator_catalogue();
  const auto entry = std::ranges::find(catalogue, name, &OperatorEntry::name);
  if (entry == catalogue.end()) {
    std::vector<std::string> names(catalogue.size());
    std::ranges::transform(catalogue, names.begin(), &OperatorEntry::name);
    names.insert(names.end(), other_names.begin(), other_names.end());
    throw Error(unknown_name("operator", name, names));
  }
  if (dim == 0) dim = 2;
  const std::string& text = entry->text[dim - 1];
  if (text.empty()) throw Error(fmt::format("the operator {} does not exist in {}D", name, dim));
  if (scheme && entry->form != OperatorEntry::Form::pde)
    throw Error(fmt::format("the operator {} has no choice of scheme", name));
  Operator result =
      entry->form == OperatorEntry::Form::pde ? from_pde(text, scheme.value_or(entry->scheme), dim)
      : entry->form == OperatorEntry::Form::diffusion ? from_diffusion(parse_expression(text), dim)
                                                      : from_stencil(text, dim);
  for (int axis = 0; axis < dim && !entry->along_each_axis.empty(); ++axis) {
    for (const auto& [offset, weight] : parse_stencil(entry->along_each_axis)) {
      result.equations[0].add(Offset::along(axis, offset[0]),
                              substitute(weight, {{"hx", mesh_size(axis)}}));
    }
  }
  result.defaults = entry->defaults;
  result.period = entry->period;
  return result;
}

}  // namespace modegrid::pde
