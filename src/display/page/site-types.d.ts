// What /api/plan gives. docs/integrator/plans.md describes it.

export type XY = [x_m: number, y_m: number];

export interface Spot {
  x_m: number;
  y_m: number;
  depth_m: number;
  line: number;
  alert: number;
  label: string;
  confirmed: boolean;
}

export interface RoutePoint extends Spot {
  depth_min_m: number;
  inferred: boolean;
  origin: "detector" | "operator" | "site";
}

export interface Route {
  id: number;
  name: string | null;
  utility: string | null;
  points: RoutePoint[];
}

export interface Meeting {
  route: number;
  position_m: number;
  x_m: number;
  y_m: number;
  depth_m: number;
  depth_sigma_m: number;
  depth_min_m: number;
  name: string | null;
  utility: string | null;
}

/** What /api/plan/ahead gives. */
export interface Ahead {
  line: number;
  meetings: Meeting[];
}

export interface LineLayout {
  along: string | null;
  across_m: number | null;
  offset_m: number | null;
  reversed: boolean | null;
  skip: boolean | null;
}

export interface SiteLine {
  line: number;
  source: string;
  layout: LineLayout;
  path: XY[] | null;
  screened: XY[][] | null;
}

export interface Drawing {
  basis: "grid" | "gnss";
  spacing_m: number | null;
  north: XY | null;
  mirrored: boolean;
  routes: Route[];
  singles: Spot[];
  meshes: { outline: XY[]; spacing_m: number; cover_m: number; bars: XY[][] }[];
  extents: XY[][];
  next: { path: XY[]; meetings: Meeting[] } | null;
}

export interface SiteView {
  loading: boolean;
  saved: boolean;
  can_undo: boolean;
  notes: string[];
  grid: { spacing_m: number | null; zigzag: boolean };
  lines: SiteLine[];
  plan: Drawing | null;
}

export interface Slices {
  depths_m: [top: number, bottom: number][];
  bounds_m: [XY, XY];
}

export interface TiePoint {
  x_m: number;
  y_m: number;
  level_m: number | null;
  easting?: number | null;
  northing?: number | null;
  lat?: number | null;
  lon?: number | null;
}

export interface Tie {
  crs: string | null;
  unit: string | null;
  bearing_deg: number | null;
  mirrored: boolean | null;
  accuracy_m: number | null;
  points: TiePoint[];
}

/** What /api/plan/setting gives. */
export interface Setting {
  tie: Tie | null;
  mirrored: boolean;
  base: { file: string }[];
  files: string[];
  pictures: { url: string; corners: XY[] }[];
  outlines: XY[][];
  notes: string[];
}

/** What /api/plan/clearance gives. */
export interface Clearances {
  places: { rank: number; x_m: number; y_m: number; diameter_m: number }[];
  words: string[];
}
