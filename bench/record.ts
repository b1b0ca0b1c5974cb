// Keeps the figures of a run in results.json, and puts them in docs/performance.md and its chart.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { root } from '../test/support/paths.js';
import { chartOf } from './chart.js';
import { bestPeerIn, type Figure, floor, ours, type Result, shown } from './results.js';
import { versionOf } from './workspace.js';

interface Recorded {
  versions: Record<string, string>;
  sections: Record<string, Result[]>;
}

/** The page's tables, each with the sections whose rows it shows. */
const comparedTables = {
  queries: ['compile', 'postgres', 'sqlite', 'mysql', 'scope', 'patches', 'api'],
  network: ['delay'],
  drivers: ['drivers'],
  tools: ['generate', 'diff', 'types'],
  loading: ['startup', 'bundle'],
};

function cell(figure: Figure | undefined, unit: string): string {
  if (!figure) return '';
  const spread = Math.round(figure.spread * 100);
  return `${shown(figure.median)} ${unit}${spread > 0 ? ` ±${spread}%` : ''}`.trim();
}

function table(head: string[], rows: string[][]): string {
  return [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

function comparedRow(result: Result): string[] {
  const { work, unit, figures } = result;
  const [peerName, peer] = bestPeerIn(result) ?? [];
  const variants = Object.keys(figures).filter((name) => name.startsWith(`${ours}, `));
  const own = [
    cell(figures[ours], unit),
    ...variants.map((name) => `${cell(figures[name], unit)} with the ${name.slice(ours.length + 2)}`),
  ];
  return [
    work,
    own.join('; '),
    peer ? `${cell(peer, unit)}, ${peerName}` : '',
    peer ? `${(figures[ours].median / peer.median).toFixed(2)} ×` : '',
    cell(figures[floor], unit),
  ];
}

/** Every contender's figure, and ours as a share of each peer's. */
function peersTable(results: Result[]): string {
  const names = Object.keys(results[0]?.figures ?? {});
  const rows = results.map(({ work, unit, figures }) => {
    const share = (name: string): string => (figures[ours].median / figures[name].median).toFixed(2);
    return [work, ...names.map((name) => cell(figures[name], unit) + (name === ours ? '' : ` (${share(name)} ×)`))];
  });
  return table(['Work', ...names], rows);
}

function setting(versions: Recorded['versions']): string {
  const machine = `${availableParallelism()} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB, ${type()}`;
  const peers = 'kysely kysely-codegen knex drizzle-orm-stable drizzle-orm drizzle-kit prisma'.split(' ');
  const software = [
    `Node ${process.versions.node}`,
    ...Object.entries(versions).map((pair) => pair.join(' ')),
    ...['typescript', 'pg', 'mysql2', 'better-sqlite3'].map((name) => `${name} ${versionOf(name)}`),
    ...peers.map((name) => `${name.replace('-stable', '')} ${versionOf(name, join(root, 'bench'))}`),
  ];
  return `Measured on ${machine}, with ${software.join(', ')}.`;
}

export function record(order: string[], section: string, results: Result[], versions: Recorded['versions']): void {
  const file = join(root, 'bench/results.json');
  const recorded: Recorded = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : { versions, sections: {} };
  Object.assign(recorded.versions, versions);
  recorded.sections[section] = results;
  const rounded = (_: string, value: unknown) => (typeof value === 'number' ? Number(value.toPrecision(6)) : value);
  writeFileSync(file, `${JSON.stringify(recorded, rounded, 2)}\n`);
  execFileSync('npx', ['biome', 'format', '--write', file], { cwd: root });
  writePage(order, recorded);
}

function writePage(order: string[], recorded: Recorded): void {
  const all = order.flatMap((name) => recorded.sections[name] ?? []);
  const isCompared = ({ figures }: Result): boolean => Object.keys(figures).length > 1;
  const { application = [] } = recorded.sections;
  const parts: Record<string, string> = {
    ...Object.fromEntries(
      Object.entries(comparedTables).map(([name, sections]) => [
        name,
        table(
          ['Work', ours, 'Best peer', 'Ratio', 'Bare driver'],
          sections
            .flatMap((section) => recorded.sections[section] ?? [])
            .filter(isCompared)
            .map(comparedRow),
        ),
      ]),
    ),
    application: peersTable(application),
    limits: table(
      ['Work', ours],
      all.filter((result) => !isCompared(result)).map(({ work, unit, figures }) => [work, cell(figures[ours], unit)]),
    ),
    setting: setting(recorded.versions),
  };
  const page = join(root, 'docs/performance.md');
  const filled = readFileSync(page, 'utf8').replace(
    /<!-- (\w+) -->[\s\S]*?<!-- end -->/g,
    (_, name) => `<!-- ${name} -->\n\n${parts[name]}\n\n<!-- end -->`,
  );
  writeFileSync(page, filled);
  execFileSync('npx', ['biome', 'format', '--write', page], { cwd: root });
  writeFileSync(join(root, 'docs/performance.svg'), chartOf(all));
}
