//! `#[derive(Roots)]`, which `entail_heap` documents and re-exports. It uses no other layer.

use proc_macro2::TokenStream;
use quote::quote;
use synstructure::{AddBounds, BindStyle, BindingInfo, Structure};

synstructure::decl_derive!([Roots, attributes(weak)] => derive_roots);

fn visit(field: &BindingInfo<'_>) -> TokenStream {
    // Which `visit_field` this is depends on whether the field has `Roots`, or is `Send`.
    let visit = quote!((&mut Field(#field)).visit_field(visitor););
    let is_weak = field.ast().attrs.iter().any(|attribute| attribute.path().is_ident("weak"));
    if is_weak { quote!(if visitor.sees_weak() { #visit }) } else { visit }
}

fn derive_roots(mut item: Structure<'_>) -> TokenStream {
    let arms = item.bind_with(|_| BindStyle::RefMut).add_bounds(AddBounds::Generics).each(visit);
    item.gen_impl(quote! {
        use entail_heap::roots::{Field, Roots, VisitPlain, VisitRoots, Visitor};

        // SAFETY: each field is visited, or else is `Send` and so has no term.
        #[allow(unsafe_code)]
        gen unsafe impl Roots for @Self {
            #[inline]
            fn visit(&mut self, visitor: &mut impl Visitor) {
                match *self { #arms }
            }
        }
    })
}
