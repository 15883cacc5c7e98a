// The page's types are written by hand. This holds them to what the daemon really sends.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import WebSocket from "ws";
import { Cart } from "./support/cart.js";
import { Daemon, scratch, simulate, until } from "./support/daemon.js";

const ROOT = join(import.meta.dirname, "../..");
const SCENE = `
length_m = 6
radar = { separation_m = 0.15 }
targets = [{ kind = "metal", position_m = 2, depth_m = 0.8, radius_m = 0.04 }]
`;

test("every message of a survey has the type that the page expects", async (context) => {
  const daemon = await Daemon.live("--job", join(scratch, "job"));
  context.after(() => daemon.stop("SIGKILL"));
  const heard = { SurveyRecord: [], Frame: [] };
  for (const [type, path] of Object.entries({ SurveyRecord: "events?all_lines=true&standing=true", Frame: "view" })) {
    const socket = new WebSocket(new URL(`api/${path}`, daemon.url.replace("http", "ws")));
    socket.on("message", (data, isBinary) => isBinary || heard[type].push(JSON.parse(data)));
    await once(socket, "open");
  }
  const cart = new Cart(simulate(SCENE, "line.rd3"), daemon.port, { separationM: 0.15 });
  await cart.rollTo(5);
  const { id } = await until("the pipe", () => daemon.records("alert").find((alert) => alert.state === "confirmed"));
  const answers = [await daemon.act({ action: "mark" }), await daemon.act({ action: "known_depth", id, depth_m: 0.85, reach: "site" })];
  await until("the soil", () => heard.SurveyRecord.some((record) => record.soil));
  const get = async (path) => (await fetch(new URL(`api/${path}`, daemon.url))).json();
  const samples = {
    ...heard,
    Frame: [heard.Frame.find((frame) => frame.strip?.axis), heard.Frame.findLast((frame) => frame.status)],
    Answer: answers,
    LineEntry: await get("lines"),
    LineDescription: [await get("lines/1")],
    Preset: await get("presets"),
  };

  copyFileSync(join(ROOT, "src/display/page/types.d.ts"), join(scratch, "types.d.ts"));
  const checks = Object.entries(samples).flatMap(([type, values]) => values.map((value) => `fits<page.${type}>()(${JSON.stringify(value)});`));
  const heading = ['import type * as page from "./types.js";', "declare function fits<Wanted>(): <Sent extends Wanted>(sent: Sent) => void;"];
  writeFileSync(join(scratch, "sent.ts"), [...heading, ...checks].join("\n"));
  const { status, stdout } = spawnSync(process.execPath, [join(ROOT, "node_modules/typescript/bin/tsc"), "--strict", "--noEmit", "sent.ts"], { cwd: scratch, encoding: "utf8" });
  assert.equal(status, 0, stdout);
});
