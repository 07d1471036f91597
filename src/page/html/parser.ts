// Runs parse5 with less work for each word and each tag. It extends parse5's own classes, which may change in any of its
// releases. package.json therefore names one version, and test/page/html/parser.test.ts compares the trees with parse5's.
import {
  type DefaultTreeAdapterMap,
  defaultTreeAdapter,
  Parser,
  Token,
  Tokenizer,
  TokenizerMode,
  type DefaultTreeAdapterTypes as Tree,
  type TreeAdapter,
} from 'parse5';

// A run ends at each character that has a meaning where it stands, and at each that moves the line or column count.
const TEXT_RUN = /[^<&\0\r\n\ud800-\udfff]*/y;
const VALUE_RUN = /[^"&\0\r\n\ud800-\udfff]*/y;

/** parse5 reads one character at a time, and makes a token of each word and each space. This takes whole runs. */
class RunTokenizer extends Tokenizer {
  protected override _stateData(codePoint: number): void {
    super._stateData(codePoint);
    // Spaces before the first word stay a token of their own, because the head and tables treat those differently.
    const isInText = this.currentCharacterToken?.type === Token.TokenType.CHARACTER;
    if (isInText && this.state === TokenizerMode.DATA) this.#extendRun(TEXT_RUN);
  }

  protected override _stateAttributeValueDoubleQuoted(codePoint: number): void {
    super._stateAttributeValueDoubleQuoted(codePoint);
    this.#extendRun(VALUE_RUN);
  }

  /** If the current character is an ordinary one, this adds the ordinary ones after it to the same token. */
  #extendRun(run: RegExp): void {
    const { preprocessor } = this;
    run.lastIndex = preprocessor.pos;
    if (!run.test(preprocessor.html) || run.lastIndex === preprocessor.pos) return;
    this.runEnd = run.lastIndex;
    preprocessor.pos = run.lastIndex - 1;
  }
}

/** parse5's default makes a new location each time that it learns an end. */
function updateNodeSourceCodeLocation(node: Tree.Node, end: Partial<Token.ElementLocation>): void {
  const location: Token.ElementLocation | null | undefined = node.sourceCodeLocation;
  if (!location) return;
  location.endLine = end.endLine ?? location.endLine;
  location.endCol = end.endCol ?? location.endCol;
  location.endOffset = end.endOffset ?? location.endOffset;
  if (end.endTag) location.endTag = end.endTag;
}

class PageParser extends Parser<DefaultTreeAdapterMap> {
  override tokenizer: Tokenizer = new RunTokenizer(this.options, this);

  /** parse5 makes an element's location by spreading its tag's. V8 is slow to add to such a copy, so this lists each field. */
  override _attachElementToTree(
    ...[element, startTag, place]: Parameters<Parser<DefaultTreeAdapterMap>['_attachElementToTree']>
  ): void {
    super._attachElementToTree(element, null, place);
    if (!startTag) return;
    const { startLine, startCol, startOffset, endLine, endCol, endOffset, attrs } = startTag;
    element.sourceCodeLocation = {
      startLine,
      startCol,
      startOffset,
      endLine,
      endCol,
      endOffset,
      attrs,
      startTag,
      endTag: undefined,
    };
  }
}

type Hooks = Pick<TreeAdapter<DefaultTreeAdapterMap>, 'onItemPush' | 'onItemPop'>;

/** Parses a page with source locations. Scripting is off, or the parser would take a `<noscript>`'s contents for text. */
export function parseHtml(markup: string, hooks: Hooks = {}): Tree.Document {
  const treeAdapter = { ...defaultTreeAdapter, updateNodeSourceCodeLocation, ...hooks };
  return PageParser.parse(markup, { sourceCodeLocationInfo: true, scriptingEnabled: false, treeAdapter });
}
