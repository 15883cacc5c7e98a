// Runs the real binary.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const BINARY = resolve(process.env.DOWNTRACK ?? join(import.meta.dirname, "../../../target/debug/downtrack"));
/** Only a failing test waits this long. */
export const PATIENCE_MS = Number(process.env.PATIENCE_MS ?? 60000);

export const scratch = mkdtempSync(join(tmpdir(), "downtrack-"));
const children = [];
process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
  rmSync(scratch, { recursive: true, force: true });
});

/** Polls until `ready` gives something. */
export async function until(what, ready) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(20)) {
    const value = await ready();
    if (value) return value;
  }
  throw new Error(`gave up waiting for ${what}`);
}

/** Runs a command to its end, and returns what it printed. */
export const run = (...args) => execFileSync(BINARY, args, { encoding: "utf8", stdio: "pipe", maxBuffer: 1 << 28 });

export const parseRecords = (text) => text.split("\n").slice(0, -1).map((line) => JSON.parse(line));

/** Simulates a scene, given as TOML, into a file of this name. */
export function simulate(scene, name) {
  const path = join(scratch, name);
  writeFileSync(`${path}.toml`, scene);
  run("simulate", `${path}.toml`, "--out", path);
  return path;
}

export class Daemon {
  stdout = "";
  stderr = "";

  /** Any command that serves the display. */
  static async start(...args) {
    const daemon = new Daemon();
    const listen = args.includes("--listen") ? [] : ["--listen", "127.0.0.1:0"];
    const env = { ...process.env, XDG_DATA_HOME: scratch, XDG_CACHE_HOME: scratch, DISPLAY: undefined, WAYLAND_DISPLAY: undefined };
    daemon.child = spawn(BINARY, [...args, ...listen, "--json"], { env, stdio: ["ignore", "pipe", "pipe"] });
    children.push(daemon.child);
    daemon.exited = once(daemon.child, "close");
    for (const stream of ["stdout", "stderr"]) daemon.child[stream].on("data", (text) => (daemon[stream] += text));
    daemon.url = await daemon.logged(/display at (\S+)/u);
    return daemon;
  }

  /** `run`, on a free UDP port. */
  static async live(...flags) {
    const daemon = await Daemon.start("run", "--source", "udp://127.0.0.1:0", ...flags);
    daemon.port = Number(await daemon.logged(/listening on udp:\S+:(\d+)/u));
    return daemon;
  }

  logged(pattern) {
    return until(`${pattern} in the log`, () => {
      if (this.child.exitCode !== null) throw new Error(`downtrack has exited: ${this.stderr}`);
      return pattern.exec(this.stderr)?.[1];
    });
  }

  records(kind) {
    return parseRecords(this.stdout).filter((record) => record.event === kind);
  }

  async status() {
    return (await fetch(new URL("api/status", this.url))).json();
  }

  async act(action) {
    const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(action) };
    const response = await fetch(new URL("api/action", this.url), request);
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }

  async stop(signal = "SIGINT") {
    this.child.kill(signal);
    await this.exited;
  }
}
