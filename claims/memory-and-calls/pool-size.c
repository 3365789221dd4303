// Claim: A pool is smaller than malloc.
// Promise: smaller
// Needs: microcontroller
//
// On the host, malloc is in a shared library, whose bytes are not counted.

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

struct node {
  struct node *next;
  uint8_t value;
};

// A
uint16_t from_the_heap(const uint8_t data[8]) {
  struct node *list = NULL;
  for (uint8_t i = 0; i < 8; i++) {
    struct node *node = malloc(sizeof *node);
    node->value = data[i];
    node->next = list;
    list = node;
  }
  uint16_t hash = 0;
  while (list != NULL) {
    struct node *node = list;
    hash = 3u * hash + node->value;
    list = node->next;
    free(node);
  }
  return hash;
}

// B
uint16_t from_a_pool(const uint8_t data[8]) {
  struct node pool[8];
  struct node *list = NULL;
  for (uint8_t i = 0; i < 8; i++) {
    struct node *node = &pool[i];
    node->value = data[i];
    node->next = list;
    list = node;
  }
  uint16_t hash = 0;
  while (list != NULL) {
    struct node *node = list;
    hash = 3u * hash + node->value;
    list = node->next;
  }
  return hash;
}
