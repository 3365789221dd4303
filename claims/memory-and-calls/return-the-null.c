// Claim: Returning the null pointer that you hold beats returning NULL.
// Promise: better

#include <stddef.h>

struct node {
  struct node *next;
};

// A
struct node *return_null(struct node *node) {
  if (node == NULL)
    return NULL;
  return node->next;
}

// B
struct node *return_held(struct node *node) {
  if (node == NULL)
    return node;
  return node->next;
}
