export interface Size {
  width: number;
  height: number;
}

export function scaleTo(source: Size, width: number): Size {
  return { width, height: Math.max(1, Math.round((width * source.height) / source.width)) };
}
