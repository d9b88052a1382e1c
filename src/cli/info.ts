import { release, type } from 'node:os';
import { engineInfo } from '../engine/scheduler/engine.js';
import { type Command, parseArguments, print } from './common/command.js';

const help = `Usage: ringio info [--json]

Shows which backend runs here. If it is not the fastest that this platform has, says why, and how to get that one.

Options:
  --json      Print one JSON object
  -h, --help  Show this help`;

async function run(args: string[]): Promise<void> {
  const { values } = parseArguments(args, { json: { type: 'boolean' } }, 0);
  const { backend, fallbackReason } = engineInfo();
  const info = {
    backend,
    forced: Boolean(process.env.RINGIO_BACKEND),
    fallbackReason,
    kernel: `${type()} ${release()}`,
    arch: process.arch,
    node: process.versions.node,
  };
  if (values.json) return print(JSON.stringify(info, undefined, 2));
  print(`backend   ${backend}${info.forced ? ' (forced by RINGIO_BACKEND)' : ''}`);
  if (fallbackReason !== undefined) print(`because   ${fallbackReason}`);
  print(`kernel    ${info.kernel} (${info.arch})\nnode      ${info.node}`);
}

export const command: Command = { help, run };
