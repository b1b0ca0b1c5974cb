import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InvalidArgumentError } from 'commander';
import { optionsOf } from '../config/options.js';
import { diagramOf } from '../emit/diagram.js';
import { snapshotName } from '../emit/write.js';
import { survey } from '../generate.js';
import { Problem } from '../problem.js';
import { type CommandOptions, requestOf } from './flags.js';
import { emptyDatabase } from './generate.js';
import { say } from './output.js';
import { openProject } from './project.js';

const mermaidLimit = 50_000;

export function wholeNumber(value: string): number {
  if (!/^\d+$/.test(value)) throw new InvalidArgumentError('Give a whole number, such as 2.');
  return Number(value);
}

export async function diagram(options: CommandOptions & { table?: string[]; depth?: number }): Promise<void> {
  const { table: tables = [], depth } = options;
  if (depth !== undefined && tables.length === 0)
    throw new Problem('--depth counts from a table. Name one with --table.', 2);
  const project = await openProject(options);
  const offline = options.offline ?? (!project.hasUrl && existsSync(join(project.out, snapshotName)));
  const request = requestOf(project, { ...options, offline });
  const { model, choices } = await survey(request, true);
  if (model.tables.length === 0) throw emptyDatabase(request);
  const text = diagramOf(model, optionsOf(choices), { tables, depth: depth ?? 1 });
  say(text);
  if (text.length > mermaidLimit) {
    request.warn('The diagram is longer than Mermaid allows unless maxTextSize is raised. Draw a part with --table.');
  }
}
