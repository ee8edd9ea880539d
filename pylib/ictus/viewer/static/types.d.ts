// What the server sends, and what the modules share. Times are seconds from the first sample.

type Span = [start: number, stop: number];
type Stretch = { readonly start: number; readonly stop: number };
type Label = Stretch & { readonly label: string; readonly channel: string; confidence: number };
type Review = { readonly events: readonly Label[]; readonly reviewed: readonly Span[] };
type Edge = "start" | "stop";

type Outcome = "to review" | "hit" | "miss" | "false alarm" | "label";
type Finding = Stretch & { outcome: Outcome; label: string; detection?: Label; events: Label[] };

type Settings = {
  montage: string;
  sensitivity: number;
  page_seconds: number;
  gains: string[];
  negative_up: boolean;
  other_signals: boolean;
  pixels_per_mm: number;
  low_cut: number;
  high_cut: number;
  notch: number;
  detrend: number;
  rhythm: string;
  fir: string;
  fir_low: number;
  fir_high: number;
  fir_taps: number;
  fir_window: string;
  trends: string[];
  spectrogram_range: number[];
};

type Library = {
  recordings: { name: string; folder: string }[];
  isFolder: boolean;
  hasFound: boolean;
  settings: Settings;
  defaults: Settings;
  described: Record<keyof Settings, { help: string; choices: string[] }>;
  montages: string[];
  sensitivities: number[];
  labels: [code: string, meaning: string][];
  seizureLabels: string[];
};
type Tally = { counts?: Partial<Record<Outcome, number>>; error?: string };

type Recording = {
  number: number;
  name: string;
  format: string;
  end: number;
  runs: Span[];
  gaps: Span[];
  began: number | null; // seconds after midnight
  patient: string | null;
  reports: { name: string; text: string }[];
};

type Side = "left" | "right" | "middle" | "other";
type Row = { name: string; channel: string; side: Side; unit: string; sensitivity: number | null };
type Display = { name: string; rows: Row[]; rate: number; fitted: number; notices: string[] };
type PieceHeader = { rows: number[]; start: number; step: number; count: number; offset: boolean };
type Trace = { row: number; start: number; step: number; offset: boolean; values: Float32Array };

type Draft = { review: Review; version: string };
type StoredLabels = Draft & {
  draft: Draft | null;
  key: string;
  files: string[];
  notices: string[];
  alert: string;
};

type Found = {
  running: boolean;
  error?: string;
  detections?: Label[];
  scores?: { step: number; values: number[] } | null;
};

type Series = (number | null)[];
type Survey = {
  done: boolean;
  progress: string;
  trends: {
    sides: { name: string; channels: string[]; spectrogram: string; aeeg: string }[];
    step: number;
    rows: number;
    top: number;
    decibels: Span;
  } | null;
  energy: Series[];
  plugins: Record<string, Record<string, Series>>;
  channels: string[];
  faults: (Stretch & { channel: string; reason: string })[];
  notes: [time: number, text: string][];
  warnings: string[];
};

type Spectrum = {
  hertz: number[];
  density: number[];
  swing: number;
  bands: { name: string; low: number; high: number; power: number }[];
};

type Pen = CanvasRenderingContext2D;
type Command = { id: string; keys: string[]; title: string; run: () => unknown };
