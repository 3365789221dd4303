/* What the generated loops of a sweep share with sweep.c. This text is appended to source that is preprocessed
   already, so it must be valid C89 and C++, and hold no directives. */

/* Inputs and results lie in columns, one for each scalar, with a row for each call. */
enum { CASSAY_ROWS = 500 };
typedef __typeof__(sizeof 0) cassay_word;

/* The row of the call in progress, which tells whose fault a failure is. */
extern volatile cassay_word cassay_row;
/* Set for the rows on which the baseline means nothing. */
extern unsigned char cassay_skipped[CASSAY_ROWS];
