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

export interface Alert extends Place {
  id: number;
  label: string;
  /** The page keeps a `possible` record as an alert in a state of that name. */
  state: "provisional" | "confirmed" | "retracted" | "possible";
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
}

export interface Target extends Alert, Opinion {
  status: "warning" | "possible" | "confirmed" | "accepted" | "dismissed";
  /** The bars of one mesh on a line share it. */
  mesh: number | null;
}

export interface Standing {
  event: "standing";
  line: number;
  targets: Target[];
  gone: number[];
  marks: Mark[] | null;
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
  event: "mark";
  note: string | null;
}

export interface Opinion {
  verdict: "accepted" | "dismissed" | null;
  utility: string | null;
  note: string | null;
}

export type SurveyRecord =
  | Line
  | Standing
  | (Alert & { event: "alert" | "possible" })
  | Gap
  | Reach
  | Mark
  | (Opinion & { event: "review"; id: number })
  | { event: "health" };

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
    job: Record<"name" | "client" | "operator", string | null> | null;
    problem: string | null;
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
  problem?: string | null;
  unchecked?: number | null;
}

export interface LineDescription {
  records: SurveyRecord[];
  /** The operator's. */
  permittivity: number | null;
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
