import { setTimeout as sleep } from 'node:timers/promises';
import { findConfig } from '../config/load.js';
import { textIfExists } from '../files.js';
import { survey } from '../generate.js';
import { messageOf } from '../problem.js';
import { Declined, emptyDatabase, writeAndReport } from './generate.js';
import { complain, say, warn } from './output.js';
import { type CommandOptions, openProject, type Project, requestOf } from './project.js';

/** Reading the catalog should take no more than this share of the server's time. */
const busyShare = 0.2;
const shortestPause = 500;

/**
 * Regenerates whenever the schema or the config has changed, until the process is told to stop. Only the first run's
 * failure ends it: a later one is shown once, and leaves the output as it was.
 */
export async function watch(first: Project, options: CommandOptions): Promise<void> {
  const stop = new AbortController();
  const abort = (): void => stop.abort();
  const configText = (): string | undefined => textIfExists(options.config ?? findConfig(process.cwd()) ?? '');
  let loaded = { text: configText(), project: Promise.resolve(first) };
  let written: string | undefined;
  let lastFailure: string | undefined;
  const fail = (error: unknown): void => {
    if (messageOf(error) !== lastFailure) complain(messageOf(error));
    lastFailure = messageOf(error);
  };

  /** Gives the time that reading took. */
  const look = async (): Promise<number> => {
    const text = configText();
    if (text !== loaded.text) loaded = { text, project: openProject(options) };
    const project = await loaded.project;
    const warnings: string[] = [];
    const dropRules = options.dropRules && written === undefined;
    const request = { ...requestOf(project, options), dropRules, progress: undefined };
    const started = performance.now();
    const found = await survey({ ...request, warn: (message) => warnings.push(message) }, true);
    const took = performance.now() - started;
    const state = JSON.stringify([project.out, found.model, found.choices]);
    if (found.model.tables.length === 0) fail(emptyDatabase(request));
    else if (state !== written || lastFailure !== undefined) {
      await writeAndReport({ ...request, warn: (message) => warnings.push(message) }, found);
      for (const message of warnings) warn(message);
      [written, lastFailure] = [state, undefined];
    }
    return took;
  };

  process.once('SIGINT', abort).once('SIGTERM', abort);
  try {
    let took = await look();
    say('Watching for changes. Press Ctrl+C to stop.');
    while (await sleep(Math.max(shortestPause, took / busyShare), true, stop).catch(() => false)) {
      try {
        took = await look();
      } catch (error) {
        if (error instanceof Declined) throw error;
        fail(error);
      }
    }
  } finally {
    process.off('SIGINT', abort).off('SIGTERM', abort);
  }
}
