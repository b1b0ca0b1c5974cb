import { bestPeerIn, ours, type Result } from './results.js';

const [width, middle, top, rowHeight] = [900, 610, 64, 20];
/** Pixels for each doubling. */
const step = 52;
const longest = 4 * step;

/** Our figure against the best peer's, on a scale that makes a loss as long as the same win. */
export function chartOf(results: readonly Result[]): string {
  const rows = results.flatMap((result) => {
    const peer = bestPeerIn(result)?.[1];
    const own = result.figures[ours];
    return peer && own ? [{ work: result.work, ratio: own.median / peer.median }] : [];
  });
  const height = top + rows.length * rowHeight + 12;
  const text = (x: number, y: number, anchor: string, words: string): string =>
    `<text x="${x.toFixed(0)}" y="${y}" text-anchor="${anchor}">${words}</text>`;
  const grid = [-3, -2, -1, 0, 1, 2, 3].flatMap((power) => {
    const x = middle + power * step;
    return [
      `<line x1="${x}" x2="${x}" y1="${top - 6}" y2="${height - 8}" stroke="${power === 0 ? '#444' : '#e2e2e2'}"/>`,
      text(x, top - 12, 'middle', power < 0 ? `1/${2 ** -power}` : `${2 ** power} ×`),
    ];
  });
  const bars = rows.flatMap(({ work, ratio }, at) => {
    const y = top + at * rowHeight;
    const length = Math.min(longest, Math.abs(Math.log2(ratio)) * step);
    const wins = ratio <= 1;
    return [
      text(12, y + 12, 'start', work),
      `<rect x="${(wins ? middle - length : middle).toFixed(1)}" y="${y + 1}" width="${length.toFixed(1)}" height="14" fill="${wins ? '#2b6cb0' : '#c05621'}"/>`,
      text(wins ? middle - length - 5 : middle + length + 5, y + 12, wins ? 'end' : 'start', `${ratio.toFixed(2)} ×`),
    ];
  });
  const title = `${ours} against the best peer in each row: time, memory or size`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="12" role="img">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    `<text x="12" y="22" font-size="14" font-weight="bold">${title}</text>`,
    text(middle - 10, 36, 'end', 'we cost less'),
    text(middle + 10, 36, 'start', 'we cost more'),
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
