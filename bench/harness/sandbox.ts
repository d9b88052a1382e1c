import fs from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Unavailable } from '../common/errors.js';
import type { Setting } from '../common/types.js';
import { type Fixtures, remove } from './fixtures.js';
import { atExit, outputOf, startProcess, startService } from './processes.js';
import { compile, requireTool } from './tools.js';

/** What Docker's default seccomp profile answers to io_uring's calls. */
const EPERM = '1';

/** A command prefix for the first or the last of the cores that this process may use. */
export function pinnedTo(which: 'first' | 'last'): string[] {
  const allowed = /^Cpus_allowed_list:.*/m.exec(fs.readFileSync('/proc/self/status', 'utf8'));
  const cores = allowed?.[0].match(/\d+/g) ?? [];
  return [requireTool('taskset'), '--cpu-list', String(cores.at(which === 'first' ? 0 : -1))];
}

/**
 * The surroundings of one row's processes. A workload says what it needs, `enter` makes that and the setting, and
 * `leave` undoes it. Mounts exist only in a private namespace, which ends with the process that holds it.
 */
export class Sandbox {
  readonly setting: Setting;
  #fixtures: Fixtures;
  #mounts: string[][] = [];
  #covered: string[];
  #warmed: string[] = [];
  #busy = false;
  #undo: (() => unknown)[] = [];

  constructor(setting: Setting, fixtures: Fixtures) {
    this.setting = setting;
    this.#fixtures = fixtures;
    this.#covered = [fixtures.dir];
  }

  /** `leave` calls these, the latest first. */
  defer(undo: () => unknown): void {
    this.#undo.push(undo);
  }

  /** An empty folder, until `leave`. */
  folder(parent: string): string {
    const path = fs.mkdtempSync(join(parent, 'scratch-'));
    this.defer(atExit(() => remove(path)));
    return path;
  }

  /** Runs `mount` with these arguments in the namespace. */
  mount(args: string[]): void {
    this.#mounts.push(args);
  }

  /** In a container, this folder too is the lower layer of an overlay. */
  cover(folder: string): void {
    this.#covered.push(folder);
  }

  /** Reads every file below `folder` first, from inside: a new overlay has looked up no name yet. */
  warm(folder: string): void {
    if (process.platform === 'linux') this.#warmed.push(folder);
  }

  /** Other processes keep every core busy. */
  keepBusy(): void {
    this.#busy = true;
  }

  /** Gives the prefix that runs a command in the setting. Nothing in a covered folder may change from now on. */
  async enter(): Promise<string[]> {
    const prefix: string[] = [];
    const contained = this.setting !== 'host';
    if (contained && process.platform !== 'linux') throw new Unavailable('a container needs Linux');
    const mounts = [...this.#mounts, ...(contained ? this.#covered.map((each) => this.#overlay(each)) : [])];
    if (mounts.length > 0) prefix.push(...(await this.#namespace(mounts)));
    if (contained)
      prefix.push(await compile('test/support/refuse-ring.c', this.#fixtures.aside), EPERM, 'setup');
    if (this.setting === 'one-core') prefix.push(...pinnedTo('first'));
    for (const folder of this.#warmed) {
      await outputOf([...prefix, 'sh', '-c', 'find "$1" -type f -exec cat {} + >/dev/null', 'sh', folder]);
    }
    const spinners = this.setting === 'one-core' ? 1 : availableParallelism();
    for (let index = 0; this.#busy && index < spinners; index++) {
      const spin = ['sh', '-c', 'while kill -0 $PPID; do :; done'];
      const { child, ended } = startProcess([...prefix, ...spin], { stdio: 'ignore' });
      this.defer(() => child.kill('SIGKILL') && ended);
    }
    return prefix;
  }

  async leave(): Promise<void> {
    for (const undo of this.#undo.splice(0).reverse()) await undo();
  }

  /** The overlay is mounted on its own lower layer, so that paths are the same inside and outside. */
  #overlay(folder: string): string[] {
    const layers = this.folder(this.#fixtures.aside);
    const [upper, work] = ['upper', 'work'].map((name) => join(layers, name));
    for (const each of [upper, work]) fs.mkdirSync(each);
    // The kernel leaves a folder there that nobody may read.
    this.defer(atExit(() => fs.existsSync(join(work, 'work')) && fs.chmodSync(join(work, 'work'), 0o700)));
    const [low, up, between] = [folder, upper, work].map((path) => path.replace(/[\\,:]/g, '\\$&'));
    const unprivileged = process.getuid?.() === 0 ? '' : ',userxattr';
    const options = `lowerdir=${low},upperdir=${up},workdir=${between}${unprivileged}`;
    return ['-t', 'overlay', '-o', options, 'overlay', folder];
  }

  async #namespace(mounts: string[][]): Promise<string[]> {
    const isRoot = process.getuid?.() === 0;
    try {
      const unshare = [requireTool('unshare'), '--mount', ...(isRoot ? [] : ['--map-root-user'])];
      const holder = await startService([...unshare, 'sh', '-c', 'echo; exec cat']);
      this.defer(holder.stop);
      const user = isRoot ? [] : ['--user', '--preserve-credentials'];
      const prefix = [requireTool('nsenter'), `--target=${holder.pid}`, '--mount', ...user, '--wd'];
      for (const args of mounts) await outputOf([...prefix, 'mount', ...args]);
      return prefix;
    } catch (error) {
      throw new Unavailable(
        `cannot mount in a private namespace: ${(error as Error).message.split('\n')[0]}`,
      );
    }
  }
}
