// Decides which of several declarations wins. This is the only place that orders them.

/** Layer names are dotted paths, and '' stands for the rules outside all layers. */
export function joinLayers(outer: string, inner: string): string {
  return outer && inner ? `${outer}.${inner}` : outer || inner;
}

/** Ranks the cascade layers of a page. */
export class LayerOrder {
  readonly #weakestFirst: string[] = [];

  /** `mentions` lists layer names as the page's CSS mentions them. The first mention fixes a layer's place. */
  constructor(mentions: string[]) {
    const sublayers = new Map<string, Set<string>>();
    for (const mention of mentions.filter(Boolean)) {
      let outer = '';
      for (const part of mention.split('.')) {
        const layer = joinLayers(outer, part);
        sublayers.set(outer, (sublayers.get(outer) ?? new Set<string>()).add(layer));
        outer = layer;
      }
    }
    // A layer's own rules beat those of the layers inside it, and rules outside all layers beat every layer.
    const append = (layer: string): void => {
      for (const inner of sublayers.get(layer) ?? []) append(inner);
      this.#weakestFirst.push(layer);
    };
    append('');
  }

  get hasLayers(): boolean {
    return this.#weakestFirst.length > 1;
  }

  /** A higher rank wins, except between `!important` declarations. */
  rankOf(layer: string): number {
    return this.#weakestFirst.indexOf(layer);
  }
}

/** Where a block of declarations stands in the cascade. */
export interface Precedence {
  /** Whether the block is a `style` attribute. */
  isInline: boolean;
  layerRank: number;
  specificity: number;
  /** The position of its stylesheet among those of the page. */
  sheetIndex: number;
  /** The position of its rule in that stylesheet. */
  order: number;
}

/** The precedence of a `style` attribute, which comes after every layer. */
export const INLINE: Precedence = {
  isInline: true,
  layerRank: Number.MAX_SAFE_INTEGER,
  specificity: 0,
  sheetIndex: -1,
  order: 0,
};

interface Block extends Precedence {
  declarations: { isImportant: boolean }[];
}

export interface Ranked<B extends Block> {
  block: B;
  declaration: B['declarations'][number];
  /** The declaration's position in its block. */
  position: number;
}

/** The result is positive if `a` beats `b`. */
function compare(a: Ranked<Block>, b: Ranked<Block>): number {
  // `!important` reverses the order of the layers, and nothing else.
  const layerDirection = a.declaration.isImportant ? -1 : 1;
  return (
    Number(a.declaration.isImportant) - Number(b.declaration.isImportant) ||
    Number(a.block.isInline) - Number(b.block.isInline) ||
    (a.block.layerRank - b.block.layerRank) * layerDirection ||
    a.block.specificity - b.block.specificity ||
    a.block.sheetIndex - b.block.sheetIndex ||
    a.block.order - b.block.order ||
    a.position - b.position
  );
}

/** Sorts the declarations of the blocks that match one element. */
export function strongestFirst<B extends Block>(blocks: B[]): Ranked<B>[] {
  const ranked = blocks.flatMap((block) =>
    block.declarations.map((declaration, position) => ({ block, declaration, position })),
  );
  return ranked.sort((a, b) => compare(b, a));
}
