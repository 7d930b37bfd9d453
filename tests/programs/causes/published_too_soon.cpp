// A node is linked in before its own link is set. Every link goes through one accessor.
#include <array>
#include <atomic>
#include <cassert>
#include <thread>

struct Node {
    Node* next() const { return link.load(); }
    void set_next(Node* node) { link.store(node); }

    std::atomic<Node*> link{nullptr};
};

Node head;
Node tail;
std::array<Node, 3> nodes;

void insert_all() {
    for (Node& node : nodes) {
        Node* const rest = head.next();
        head.set_next(&node);
        node.set_next(rest); // second
    }
}

int main() {
    head.set_next(&tail);
    std::thread writer(insert_all);
    for (int walk = 0; walk < 3; ++walk) {
        const Node* at = &head;
        while (at != &tail) {
            at = at->next(); // first
            assert(at != nullptr);
        }
    }
    writer.join();
}
