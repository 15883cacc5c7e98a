// Reads numbers and lengths as people type them.

const METRES_PER_FOOT = 0.3048;

/** @type {Record<string, number>} */
export const METRES_IN = { m: 1, cm: 0.01, mm: 0.001, ft: METRES_PER_FOOT, in: METRES_PER_FOOT / 12 };

/** Each unit's spellings, with the curled quotes that a tablet's keyboard makes. */
const SPELLINGS = {
  mm: /^(?:mm|millimet(?:re|er)s?)$/u,
  cm: /^(?:cm|centimet(?:re|er)s?)$/u,
  m: /^(?:m|met(?:re|er)s?)$/u,
  ft: /^(?:ft|feet|foot|['‘’′])$/u,
  in: /^(?:ins?|inch(?:es)?|["“”″]|['‘’′]{2})$/u,
};

/** The unit that may follow each, as in "2 ft 3 in". @type {Record<string, string>} */
const SMALLER = { ft: "in", m: "cm" };

/** A whole number with a fraction, a fraction, or a decimal; then any unit, and what may join it to the next. */
const TERM = /^(?:(?:(\d+)[ -]+)?(\d+)\/(\d+)|([\d.,]+))\s*([a-z]+|['‘’′"“”″]+)?(?:(?<=[a-z])\.)?(?:[\s,-]*(?=\d)|\s*)/u;

/** A decimal with a point or a comma, or null. @param {string} text */
export function parseNumber(text) {
  const plain = text.normalize("NFKC").trim().replace(",", ".");
  return /^(?:\d+\.?\d*|\.\d+)$/u.test(plain) ? Number(plain) : null;
}

/** A signed figure whose thousands may be grouped, or null. A lone comma before three digits could do either.
 * @param {string} text */
export function parseCoordinate(text) {
  const plain = text.normalize("NFKC").replace(/[\s'’]/gu, "").replace("−", "-");
  const size = plain.replace(/^[-+]/u, "");
  if (/^[1-9]\d{0,2},\d{3}$/u.test(size)) return null;
  const [, whole, rest] = /^(\d{1,3}(?:,\d{3})+)(\.\d*|)$/u.exec(size) ?? /^(\d{1,3}(?:\.\d{3})+)(,\d*)$/u.exec(size) ?? [];
  const value = parseNumber(whole ? whole.replace(/\D/gu, "") + rest : size);
  return value !== null && plain.startsWith("-") ? -value : value;
}

/** The first figure of `text` with its unit, and the text after them. @param {string} text @param {string} unstated */
function takeTerm(text, unstated) {
  const [taken, whole, over, under, decimal, spelt] = TERM.exec(text) ?? [];
  const unit = spelt ? Object.entries(SPELLINGS).find(([, pattern]) => pattern.test(spelt))?.[0] : unstated;
  if (!taken || !unit) return null;
  // "1,200 mm" means 1200 to some and 1.2 to others.
  if (unit === "mm" && /^[1-9]\d{0,2}[.,]\d{3}$/u.test(decimal)) return null;
  const value = decimal ? parseNumber(decimal) : Number(over) < Number(under) ? Number(whole ?? 0) + Number(over) / Number(under) : null;
  return value === null ? null : { metres: value * METRES_IN[unit], unit, isStated: Boolean(spelt), rest: text.slice(taken.length) };
}

/** In metres, from such as "0,85", "87 cm", `33"`, "2 ft 3 in" or `1' 1½"`. Null for anything else.
 * @param {string} text @param {string} unit Of a figure that has none. */
export function metresOf(text, unit) {
  const plain = text.replace(/[¼-¾⅛-⅞]/gu, " $&").normalize("NFKC").replaceAll("⁄", "/").trim().toLowerCase();
  const first = takeTerm(plain, unit);
  if (!first?.rest) return first?.metres ?? null;
  // "2' 3" is three inches more, but "1 m 5" may be 5 cm more or 50.
  const second = first.isStated ? takeTerm(first.rest, first.unit === "ft" ? "in" : "") : null;
  const fits = second?.unit === SMALLER[first.unit] && second?.rest === "" && second.metres < METRES_IN[first.unit];
  return fits ? first.metres + second.metres : null;
}
