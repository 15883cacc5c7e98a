//! Which module uses which, read from a crate's source files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Attribute, Item, UseTree};

/// A path's segments. A module's start at the crate's root.
pub type Segments = Vec<String>;

/// More re-exports in a row than this are taken for a name that refers to itself.
const MAX_REEXPORTS: usize = 8;

#[derive(Default)]
struct Module {
    /// As written, in `use` items and in code.
    paths: Vec<Segments>,
    /// The names that its `use` items bring in.
    names: BTreeMap<String, Segments>,
}

#[derive(Default)]
struct Modules(BTreeMap<Segments, Module>);

/// Each pair is a module and one that it uses. A re-exported item counts for the module that defines it.
pub fn imports(src: &Path) -> BTreeSet<(Segments, Segments)> {
    let mut modules = Modules::default();
    modules.read_file(src, &[]);
    let mut pairs = BTreeSet::new();
    for (name, module) in &modules.0 {
        let used = module.paths.iter().filter_map(|path| modules.resolve(name, path, MAX_REEXPORTS));
        pairs.extend(used.map(|used| (name.clone(), used)));
    }
    pairs
}

fn joined(path: &[String], last: &str) -> Segments {
    [path, &[last.to_owned()]].concat()
}

impl Modules {
    fn read_file(&mut self, src: &Path, name: &[String]) {
        let stem = src.join(name.join("/"));
        let files = [stem.join(if name.is_empty() { "lib.rs" } else { "mod.rs" }), stem.with_extension("rs")];
        let source = files.iter().find_map(|file| std::fs::read_to_string(file).ok());
        let source = source.unwrap_or_else(|| panic!("cannot read the module at {}", stem.display()));
        let file = syn::parse_file(&source).unwrap_or_else(|fault| panic!("{}: {fault}", stem.display()));
        self.read_items(src, name, &file.items);
    }

    fn read_items(&mut self, src: &Path, name: &[String], items: &[Item]) {
        let mut module = Module::default();
        for item in items {
            match item {
                Item::Mod(child) if is_for_tests(&child.attrs) => {}
                Item::Mod(child) => {
                    let name = joined(name, &child.ident.to_string());
                    match &child.content {
                        Some((_, items)) => self.read_items(src, &name, items),
                        None => self.read_file(src, &name),
                    }
                }
                item => module.visit_item(item),
            }
        }
        self.0.insert(name.to_vec(), module);
    }

    /// The module that a path written in `from` leads to. `None` if it is not the crate's.
    fn resolve(&self, from: &[String], path: &[String], reexports: usize) -> Option<Segments> {
        let mut at = from.to_vec();
        for (index, segment) in path.iter().enumerate() {
            match segment.as_str() {
                "crate" => at.clear(),
                "super" => _ = at.pop(),
                "self" => {}
                child if self.0.contains_key(&joined(&at, child)) => at.push(child.to_owned()),
                item => {
                    return match self.0[&at].names.get(item).filter(|_| reexports > 0) {
                        Some(source) => {
                            self.resolve(&at, &[source, &path[index + 1..]].concat(), reexports - 1)
                        }
                        None => (index > 0).then_some(at),
                    };
                }
            }
        }
        Some(at)
    }
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    let is_test = |attribute: &Attribute| attribute.parse_args::<syn::Ident>().is_ok_and(|it| it == "test");
    attributes.iter().any(|attribute| attribute.path().is_ident("cfg") && is_test(attribute))
}

impl Module {
    /// Takes a tree such as `a::{b, c::{self, d as e}}` that stands after `path`.
    fn read_tree(&mut self, path: &[String], tree: &UseTree) {
        let (last, alias) = match tree {
            UseTree::Path(step) => return self.read_tree(&joined(path, &step.ident.to_string()), &step.tree),
            UseTree::Group(group) => return group.items.iter().for_each(|tree| self.read_tree(path, tree)),
            UseTree::Glob(_) => return self.paths.push(joined(path, "*")),
            UseTree::Name(name) => (name.ident.to_string(), None),
            UseTree::Rename(rename) => (rename.ident.to_string(), Some(rename.rename.to_string())),
        };
        let path = if last == "self" { path.to_vec() } else { joined(path, &last) };
        self.names.extend(alias.or(path.last().cloned()).map(|name| (name, path.clone())));
        self.paths.push(path);
    }

    /// A macro's arguments have no syntax tree, so each run of names joined by `::` is taken for a path.
    fn read_macro(&mut self, tokens: TokenStream) {
        let (mut paths, mut colons) = (Vec::<Segments>::new(), 0);
        for token in tokens {
            match (&token, paths.last_mut()) {
                (TokenTree::Ident(name), Some(path)) if colons == 2 => path.push(name.to_string()),
                (TokenTree::Ident(name), _) => paths.push(vec![name.to_string()]),
                (TokenTree::Group(group), _) => self.read_macro(group.stream()),
                _ => {}
            }
            colons =
                if matches!(token, TokenTree::Punct(mark) if mark.as_char() == ':') { colons + 1 } else { 0 };
        }
        self.paths.extend(paths.into_iter().filter(|path| path.len() > 1));
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        if !is_for_tests(&item.attrs) {
            self.read_tree(&[], &item.tree);
        }
    }

    fn visit_item_fn(&mut self, item: &syn::ItemFn) {
        if !is_for_tests(&item.attrs) {
            visit::visit_item_fn(self, item);
        }
    }

    fn visit_item_impl(&mut self, item: &syn::ItemImpl) {
        if !is_for_tests(&item.attrs) {
            visit::visit_item_impl(self, item);
        }
    }

    fn visit_impl_item_fn(&mut self, item: &syn::ImplItemFn) {
        if !is_for_tests(&item.attrs) {
            visit::visit_impl_item_fn(self, item);
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.paths.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.visit_path(&call.path);
        self.read_macro(call.tokens.clone());
    }

    /// A visibility names a module without using it.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}
