//! What a DXF of release 2000 must have around its entities: handles, tables, blocks and dictionaries.

use std::fmt::{self, Display};

use crate::model::units::METRES_PER_FOOT;

pub const APPLICATION: &str = "DOWNTRACK";

#[derive(Clone, Copy)]
pub struct Handle(u64);

impl Display for Handle {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:X}", self.0)
    }
}

/// The objects that are named before they are written. The others count on from the last.
const NO_OWNER: Handle = Handle(0);
const SPACES: [(&str, Handle); 2] = [("*Model_Space", Handle(1)), ("*Paper_Space", Handle(2))];
const ROOT: Handle = Handle(3);
const GROUPS: Handle = Handle(4);
const PLOT_STYLES: Handle = Handle(5);
const PLOT_STYLE: Handle = Handle(6);

pub struct File {
    /// All that follows the header, which is written last as it counts the handles.
    bytes: Vec<u8>,
    last: Handle,
    /// The length of the coordinates' unit.
    unit_m: f64,
    bounds_m: [[f64; 2]; 2],
    text_m: f64,
}

impl File {
    /// Ready for its entities. Each layer has its name and its colour's index.
    pub fn start(unit_m: f64, bounds_m: [[f64; 2]; 2], text_m: f64, layers: &[(String, u8)]) -> Self {
        let mut file = Self { bytes: Vec::new(), last: PLOT_STYLE, unit_m, bounds_m, text_m };
        file.pairs(&[(0, &"SECTION"), (2, &"CLASSES"), (0, &"ENDSEC"), (0, &"SECTION"), (2, &"TABLES")]);
        file.tables(layers);
        file.pairs(&[(0, &"ENDSEC"), (0, &"SECTION"), (2, &"BLOCKS")]);
        for (name, space) in SPACES {
            file.entity("BLOCK", "0", Some(space));
            file.pairs(&[(100, &"AcDbBlockBegin"), (2, &name), (70, &0)]);
            file.point([0.0; 2], 0.0);
            file.pairs(&[(3, &name), (1, &"")]);
            file.entity("ENDBLK", "0", Some(space));
            file.pairs(&[(100, &"AcDbBlockEnd")]);
        }
        file.pairs(&[(0, &"ENDSEC"), (0, &"SECTION"), (2, &"ENTITIES")]);
        file
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.pairs(&[(0, &"ENDSEC"), (0, &"SECTION"), (2, &"OBJECTS")]);
        self.pairs(&[(0, &"DICTIONARY"), (5, &ROOT), (330, &NO_OWNER), (100, &"AcDbDictionary")]);
        self.pairs(&[(3, &"ACAD_GROUP"), (350, &GROUPS), (3, &"ACAD_PLOTSTYLENAME"), (350, &PLOT_STYLES)]);
        self.pairs(&[(0, &"DICTIONARY"), (5, &GROUPS), (330, &ROOT), (100, &"AcDbDictionary")]);
        self.pairs(&[(0, &"ACDBDICTIONARYWDFLT"), (5, &PLOT_STYLES), (330, &ROOT), (100, &"AcDbDictionary")]);
        self.pairs(&[
            (3, &"Normal"),
            (350, &PLOT_STYLE),
            (100, &"AcDbDictionaryWithDefault"),
            (340, &PLOT_STYLE),
        ]);
        self.pairs(&[
            (0, &"ACDBPLACEHOLDER"),
            (5, &PLOT_STYLE),
            (330, &PLOT_STYLES),
            (0, &"ENDSEC"),
            (0, &"EOF"),
        ]);
        let body = std::mem::take(&mut self.bytes);
        self.header();
        [self.bytes, body].concat()
    }

    /// Values hold only Latin-1, which the header's code page shares.
    pub fn pairs(&mut self, pairs: &[(u16, &dyn Display)]) {
        for (code, value) in pairs {
            self.bytes.extend(format!("{code:>3}\r\n{value}\r\n").chars().map(|letter| letter as u8));
        }
    }

    pub fn length(&mut self, code: u16, length_m: f64) {
        self.pairs(&[(code, &format!("{:.6}", length_m / self.unit_m))]);
    }

    pub fn point(&mut self, [x_m, y_m]: [f64; 2], z_m: f64) {
        for (code, length_m) in [(10, x_m), (20, y_m), (30, z_m)] {
            self.length(code, length_m);
        }
    }

    /// Begins an entity, in model space unless it is a part of another.
    pub fn entity(&mut self, kind: &str, layer: &str, owner: Option<Handle>) -> Handle {
        let (handle, owner) = (self.handle(), owner.unwrap_or(SPACES[0].1));
        self.pairs(&[(0, &kind), (5, &handle), (330, &owner), (100, &"AcDbEntity"), (8, &layer)]);
        handle
    }

    /// The name of the coordinates' unit, and its code for `$INSUNITS`.
    pub fn unit(&self) -> (String, u8) {
        let known = [
            (1.0, "m", 6),
            (0.01, "cm", 5),
            (0.001, "mm", 4),
            (METRES_PER_FOOT, "ft", 2),
            (METRES_PER_FOOT / 12.0, "in", 1),
            (1200.0 / 3937.0, "US survey ft", 21),
        ];
        let found = known.into_iter().find(|unit| (unit.0 - self.unit_m).abs() < 1e-9);
        found
            .map_or_else(|| (format!("units of {} m", self.unit_m), 0), |(_, name, code)| (name.into(), code))
    }

    fn handle(&mut self) -> Handle {
        self.last.0 += 1;
        self.last
    }

    fn header(&mut self) {
        let (unit_code, unused) = (self.unit().1, self.handle());
        self.pairs(&[(0, &"SECTION"), (2, &"HEADER"), (9, &"$ACADVER"), (1, &"AC1015")]);
        self.pairs(&[(9, &"$DWGCODEPAGE"), (3, &"ANSI_1252"), (9, &"$HANDSEED"), (5, &unused)]);
        let is_metric = u8::from((4..=6).contains(&unit_code));
        self.pairs(&[(9, &"$INSUNITS"), (70, &unit_code), (9, &"$MEASUREMENT"), (70, &is_metric)]);
        // Points show as a cross in a circle.
        self.pairs(&[(9, &"$PDMODE"), (70, &34), (9, &"$PDSIZE")]);
        self.length(40, self.text_m);
        for (name, corner) in ["$EXTMIN", "$EXTMAX"].into_iter().zip(self.bounds_m) {
            self.pairs(&[(9, &name)]);
            self.point(corner, 0.0);
        }
        self.pairs(&[(0, &"ENDSEC")]);
    }

    /// `rest` writes what follows the name of the entry with this index.
    fn table(&mut self, kind: &str, class: &str, names: &[&str], rest: impl Fn(&mut Self, usize)) {
        let table = self.handle();
        self.pairs(&[(0, &"TABLE"), (2, &kind), (5, &table), (330, &NO_OWNER)]);
        self.pairs(&[(100, &"AcDbSymbolTable"), (70, &names.len())]);
        if kind == "DIMSTYLE" {
            self.pairs(&[(100, &"AcDbDimStyleTable")]);
        }
        for (index, name) in names.iter().enumerate() {
            let handle = if kind == "BLOCK_RECORD" { SPACES[index].1 } else { self.handle() };
            self.pairs(&[(0, &kind), (if kind == "DIMSTYLE" { 105 } else { 5 }, &handle), (330, &table)]);
            self.pairs(&[
                (100, &"AcDbSymbolTableRecord"),
                (100, &format!("AcDb{class}TableRecord")),
                (2, name),
            ]);
            if kind != "BLOCK_RECORD" {
                self.pairs(&[(70, &0)]);
            }
            rest(self, index);
        }
        self.pairs(&[(0, &"ENDTAB")]);
    }

    fn tables(&mut self, layers: &[(String, u8)]) {
        // The drawing opens on the site, and not on the origin of its coordinates.
        self.table("VPORT", "Viewport", &["*Active"], |file, _| {
            let [low, high] = file.bounds_m;
            file.pairs(&[(10, &0.0), (20, &0.0), (11, &1.0), (21, &1.0)]);
            file.length(12, (low[0] + high[0]) / 2.0);
            file.length(22, (low[1] + high[1]) / 2.0);
            file.pairs(&[(16, &0.0), (26, &0.0), (36, &1.0)]);
            file.length(40, 1.5 * (high[0] - low[0]).max(high[1] - low[1]).max(1.0));
            file.pairs(&[(41, &1.5)]);
        });
        let line_types = ["DASHED", "ByBlock", "ByLayer", "CONTINUOUS"];
        self.table("LTYPE", "Linetype", &line_types, |file, index| {
            let (words, dashes): (_, &[f64]) =
                if index == 0 { ("Inferred", &[1.5, -1.0]) } else { ("", &[]) };
            file.pairs(&[(3, &words), (72, &65), (73, &dashes.len())]);
            file.length(40, file.text_m * dashes.iter().fold(0.0, |sum, heights| sum + heights.abs()));
            for heights in dashes {
                file.length(49, heights * file.text_m);
                file.pairs(&[(74, &0)]);
            }
        });
        let names: Vec<_> = layers.iter().map(|layer| layer.0.as_str()).chain(["0"]).collect();
        self.table("LAYER", "Layer", &names, |file, index| {
            let colour = layers.get(index).map_or(7, |layer| layer.1);
            file.pairs(&[(62, &colour), (6, &"CONTINUOUS"), (390, &PLOT_STYLE)]);
        });
        self.table("STYLE", "TextStyle", &["Standard"], |file, _| {
            file.pairs(&[(40, &0.0), (41, &1.0), (50, &0.0), (71, &0), (42, &2.5), (3, &"txt"), (4, &"")]);
        });
        self.table("VIEW", "View", &[], |_, _| {});
        self.table("UCS", "UCS", &[], |_, _| {});
        self.table("APPID", "RegApp", &["ACAD", APPLICATION], |_, _| {});
        self.table("DIMSTYLE", "DimStyle", &["Standard"], |_, _| {});
        self.table("BLOCK_RECORD", "Block", &SPACES.map(|space| space.0), |_, _| {});
    }
}
