export const cents = {
  decode: (stored: string): number => Math.round(Number(stored) * 100),
  encode: (value: number): string => (value / 100).toFixed(2),
};
