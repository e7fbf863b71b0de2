#!/usr/bin/env node
// Makes a `minizinc` command of the WebAssembly build in the npm package `minizinc`, which is written as a web worker.
// `make solvers` copies this file beside that package's node_modules.
const fs = require("fs");
const path = require("path");
const v8 = require("v8");
const vm = require("vm");

// Optimising the solver's code takes longer than the examples do.
v8.setFlagsFromString("--no-wasm-tier-up --no-wasm-dynamic-tiering --wasm-lazy-compilation");

const worker = require.resolve("minizinc/minizinc-worker.js");
const folder = path.dirname(worker);
const jsonStream = process.argv.includes("--json-stream");

// The worker has a file system of its own, so it is handed each named file, and the models that those may include.
const files = {};
function handOver(file) {
  const name = "host" + path.resolve(file);
  files[name] = fs.readFileSync(file, "utf8");
  return name;
}
function translated(argument) {
  if (!/\.(mzn|dzn|json)$/.test(argument) || !fs.existsSync(argument)) return argument;
  if (argument.endsWith(".mzn")) {
    const beside = fs.readdirSync(path.dirname(argument)).filter((name) => name.endsWith(".mzn"));
    beside.forEach((name) => handOver(path.join(path.dirname(argument), name)));
  }
  return handOver(argument);
}
const args = process.argv.slice(2).filter((argument) => argument !== "--json-stream").map(translated);

// The solver never yields to the event loop, so output must be written at once.
function write(descriptor, text) {
  let rest = Buffer.from(text ?? "");
  while (rest.length) {
    try {
      rest = rest.subarray(fs.writeSync(descriptor, rest));
    } catch (error) {
      if (error.code !== "EAGAIN") throw error;
    }
  }
}

let listener;
function postMessage(message) {
  if (message.type === "ready") {
    listener({ data: { files, jsonStream, args } });
  } else if (message.type === "exit") {
    write(1, message.stdout);
    write(2, message.stderr ?? message.message);
    process.exit(message.code);
  } else if (message.type === "stdout" || message.type === "stderr") {
    write(message.type === "stdout" ? 1 : 2, message.value);
  } else {
    write(1, JSON.stringify(message) + "\n");
  }
}
const addEventListener = (_, given) => (listener = given);
Object.assign(globalThis, { require, __dirname: folder, __filename: worker, addEventListener, postMessage });
vm.runInThisContext(fs.readFileSync(worker, "utf8"));
listener({ data: { wasmURL: path.join(folder, "minizinc.wasm"), dataURL: path.join(folder, "minizinc.data") } });
