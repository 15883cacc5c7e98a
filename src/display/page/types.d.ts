// What the daemon sends. The Rust types are in src/model/ and src/display/.

export interface Antenna {
  sample_interval_ns: number;
  cross_track_m: number | null;
  nominal_mhz: number | null;
}

export interface Line {
  event: "line";
  line: number;
  source: string;
  started: string | null;
  name: string | null;
  reversed: boolean;
  geometry: { trace_spacing_m: number | null; antennas: Antenna[] };
}

export interface Place {
  line: number;
  position_m: number | null;
  trace: number;
  lat: number | null;
  lon: number | null;
}

export interface Target extends Place, Opinion {
  id: number;
  label: string;
  state: "provisional" | "confirmed" | "possible";
  origin: "detector" | "operator" | "site";
  channel: number;
  shape: "hyperbola" | "anomaly";
  depth_m: number;
  depth_sigma_m: number;
  depth_min_m: number;
  radius_m: number | null;
  radius_sigma_m: number | null;
  crossing_deg: number | null;
  sample: number;
  permittivity: number;
  permittivity_source: "fit" | "soil" | "operator" | "assumed";
  confidence: number;
  time_ns: number;
  width_m: number | null;
  mesh_spacing_m: number | null;
  cross_track_m: number | null;
  extent_m: number | null;
  bearing_deg: number | null;
  echo: { material: string };
  evidence: Record<"cusum" | "rbf" | "anmf" | "template" | "coherence" | "contrast_db", number | null>;
  status: "warning" | "possible" | "confirmed" | "accepted" | "dismissed";
  /** The bars of one mesh on a line share it. */
  mesh: number | null;
  depth_is_known: boolean;
}

/** The operator's permittivity, with the target that gave it. */
export interface Soil {
  permittivity: number;
  reach: "line" | "site" | "onward" | "fixed";
  line: number | null;
  label: string | null;
  depth_m: number | null;
}

/** What has changed on a line. */
export interface Standing {
  event: "standing";
  line: number;
  targets: Target[];
  gone: number[];
  marks: Omit<Mark, "nth">[] | null;
  soil: Soil | null;
}

export interface Gap {
  event: "gap";
  line: number;
  from_m: number | null;
  to_m: number | null;
  from_trace: number;
  to_trace: number;
  cause: string;
  channel: number | null;
}

export interface Reach {
  event: "reach";
  line: number;
  channel: number;
  from_m: number | null;
  from_trace: number;
  depth_m: number;
  top_m: number;
  time_ns: number;
  limit: "noise" | "window";
}

export interface Mark extends Place {
  note: string | null;
  /** The page counts the marks at one trace, from 0. */
  nth: number;
}

export interface Layer {
  event: "layer";
  id: number;
  line: number;
  channel: number;
  open: boolean;
  origin: string;
  permittivity_source: string;
  points: { position_m: number | null; trace: number; time_ns: number; depth_m: number; depth_sigma_m: number }[];
}

export interface Opinion {
  verdict: "accepted" | "dismissed" | null;
  utility: string | null;
  note: string | null;
}

/** The page reads the records of targets and marks only through `Standing`. */
export type SurveyRecord = Line | Standing | Gap | Reach | Layer | { event: "alert" | "possible" | "review" | "mark" | "health" };

/** What an action did. */
export interface Answer {
  id: number | null;
  line: number | null;
  words: string;
  changed?: boolean;
}

export interface Cart extends Place {
  fix_quality: number | null;
  paused: boolean;
  too_fast: boolean;
}

export interface Status {
  version: string;
  mode: "run" | "demo" | "replay" | "review";
  lines: number;
  editing: {
    revision: number;
    undo: string | null;
    redo: string | null;
    job: Title | null;
    title: Title | null;
    learning: Learning | null;
    problem: string | null;
    notes: string[];
    restart_notes: string[];
  };
  age_s: number;
  link: {
    source: string;
    state: "waiting" | "up" | "down";
    problem: string | null;
    silent_s: number | null;
    heartbeat: "none" | "alive" | "lost";
  };
  traces_per_s: number;
  counters: Record<"traces" | "lost" | "damaged" | "skipped", number>;
  antennas: string[];
  gnss: { state: "off" | "no_fix" | "fix"; quality: number | null };
  recording: {
    state: "off" | "on" | "failing";
    path: string | null;
    free_bytes: number | null;
    problem: string | null;
  };
  replay: { paused: boolean; speed: number | null; fraction: number; ended: boolean } | null;
  units: "m" | "ft" | "mm" | "in";
  settings: {
    cart: { wheel_scale: number };
    ground: { permittivity: number | null; assumed_permittivity: number };
    detector: { sensitivity: string };
  };
}

export interface Axis {
  rows: number;
  first_row_ns: number;
  row_ns: number;
  time_zero_ns: number;
  period_ns: number;
  column_m: number | null;
  separation_m: number;
  height_m: number;
}

export interface Frame {
  cart: Cart;
  permittivity: number | null;
  status?: Status;
  strip?: { line: number; channel: number; axis: Axis | null; capacity: number };
  new_slice: boolean;
  track: [lat: number, lon: number, line: number][];
  track_from: number;
}

export interface LineEntry {
  line: number;
  file: string | null;
  name: string | null;
  reversed: boolean;
  edited_targets: number;
  problem: string | null;
  /** Null until the line has been screened. */
  unchecked: number | null;
  least_sure: number | null;
}

export type Title = Record<"name" | "client" | "operator", string | null> & Partial<Record<"surveyed" | "findings", string>>;

export type LearntCounts = Record<"objects" | "hits" | "false_alarms" | "unjudged", number>;

export interface Learning {
  progress: number | null;
  outcome: {
    lines: number;
    before: LearntCounts;
    after: LearntCounts;
    plain_before: LearntCounts | null;
    plain_after: LearntCounts | null;
    refusal: string | null;
  } | null;
  problem: string | null;
  learnt: string | null;
  is_in_use: boolean;
}

export interface LineDescription {
  records: SurveyRecord[];
  targets: Target[];
  marks: Standing["marks"];
  soil: Soil | null;
  problems: string[];
  track: Frame["track"];
  saved_in: string | null;
  cannot_save: string | null;
  spare_folder: string | null;
}

/** What comes before a line's columns. With no axis, nothing was screened and the rest is missing. */
export interface PictureHead {
  axis: Axis | null;
  permittivity: number;
  extent: [number, number];
  thinning: number;
}

export interface Preset {
  name: string;
  words: string;
  action: { assumed_permittivity: number; sensitivity: string };
}

/** A finger's hold on something in the picture. */
export interface Grip {
  move(x: number, y: number): void;
  drop(): void;
  cancel(): void;
}

/** A rectangle on a canvas, in CSS pixels. */
export interface Box {
  left: number;
  top: number;
  width: number;
  height: number;
}

/** The radargram's plot, and the way from the survey's scales to its pixels. */
export interface Plot extends Box {
  x(place: number): number;
  y(timeNs: number): number;
  place(x: number): number;
  timeNs(y: number): number;
}
