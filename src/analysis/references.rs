//! Finds and renames every use of a name, in every piece that shares its files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::rc::Rc;

use muvm_source::Span;

use super::analyser::Analyser;
use super::answers::{Cursor, Edit, TextRange};
use super::files::identity;
use super::muscmp::check_name;
use super::piece::{AnalysedPiece, Names};

/// The uses of one name.
#[derive(Default)]
struct Uses {
    /// By their files' identities and their offsets, each with whether it is a declaration.
    places: BTreeMap<(PathBuf, usize), (TextRange, bool)>,
    /// Every piece that holds one of them, by the identity of its root.
    pieces: BTreeMap<PathBuf, Rc<AnalysedPiece>>,
}

/// Each use in one piece of the name at a position, and whether it is a declaration.
fn uses_in(piece: &AnalysedPiece, at: u32) -> Vec<(Span, bool)> {
    match &piece.names {
        Names::Muscmp(index) => index.references(at),
        Names::Mus(macros) => macros.references(at),
        Names::None => Vec::new(),
    }
}

impl Analyser {
    /// A file may belong to several pieces, so each use that is found may lead to more in another.
    fn uses(&mut self, cursor: Cursor) -> Uses {
        // A file that has come to include this one since the last search must not be missed.
        self.files_changed();
        let (mut uses, mut pieces_of, mut followed) = (Uses::default(), BTreeMap::new(), BTreeSet::new());
        let mut to_follow = vec![(identity(cursor.path), cursor.path.to_owned(), cursor.offset)];
        while let Some((id, path, offset)) = to_follow.pop() {
            let pieces = pieces_of.entry(id.clone()).or_insert_with(|| {
                let with_root = |piece: Rc<AnalysedPiece>| (identity(&piece.root), piece);
                Vec::from_iter(self.pieces_of(&path, true).into_iter().map(with_root))
            });
            for (root, piece) in pieces.iter() {
                let is_new = |at: &u32| !followed.contains(&(root.clone(), *at));
                let Some(at) = piece.position(&id, offset).filter(is_new) else { continue };
                uses.pieces.insert(root.clone(), piece.clone());
                for (span, is_declaration) in uses_in(piece, at) {
                    followed.insert((root.clone(), span.start));
                    let Some((file, range)) = piece.file_of(span).zip(piece.range(span)) else { continue };
                    let (id, path, offset) = (file.identity.clone(), range.path.clone(), range.bytes.start);
                    if uses.places.insert((id.clone(), offset), (range, is_declaration)).is_none() {
                        to_follow.push((id, path, offset));
                    }
                }
            }
        }
        uses
    }

    pub fn references(&mut self, cursor: Cursor, with_declarations: bool) -> Vec<TextRange> {
        let places = self.uses(cursor).places.into_values();
        places
            .filter(|(_, is_declaration)| with_declarations || !is_declaration)
            .map(|(range, _)| range)
            .collect()
    }

    /// The uses in the cursor's own file.
    pub fn highlights(&mut self, cursor: Cursor) -> Vec<TextRange> {
        let Some((piece, at)) = self.locate(cursor) else { return Vec::new() };
        let base = |span: Span| piece.sources.file_of(span).map(|file| file.base);
        let here = uses_in(&piece, at).into_iter().filter(|(span, _)| base(*span) == base(Span::new(at, at)));
        here.filter_map(|(span, _)| piece.range(span)).collect()
    }

    /// The name at the cursor, or else why it cannot be renamed.
    pub fn renamable(&mut self, cursor: Cursor) -> Result<TextRange, String> {
        let (piece, at) = self.locate(cursor).ok_or("this file cannot be read")?;
        let name = piece.index().ok_or("only MUSCMP's names can be renamed")?.renamable(at)?;
        Ok(piece.range(name).ok_or("this file cannot be read")?)
    }

    /// Each piece is compiled with the new name, and all its names must still mean what they did.
    pub fn rename(&mut self, cursor: Cursor, new: &str) -> Result<Vec<Edit>, String> {
        self.renamable(cursor)?;
        check_name(new)?;
        let uses = self.uses(cursor);
        let edits = uses.places.iter().map(|((id, _), (range, _))| (id.as_path(), range.bytes.clone(), new));
        let edits: Vec<_> = edits.collect();
        for piece in uses.pieces.values() {
            let renamed = piece.edited(&edits, &self.buffers);
            if let Some((before, after)) = piece.index().zip(renamed.index()) {
                before.check_same_meaning(after, new)?;
            }
            if renamed.fault_counts().0 > piece.fault_counts().0 {
                let error = renamed.new_error(piece).map_or(String::new(), |message| format!(": {message}"));
                return Err(format!("the name {new} would bring a new error{error}"));
            }
        }
        Ok(uses.places.into_values().map(|(range, _)| (range, new.to_owned())).collect())
    }
}
