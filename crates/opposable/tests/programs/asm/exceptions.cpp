// Needs unwind tables, handler data, and section groups for what is inline.
struct Guard {
    ~Guard();
};
struct Shape {
    virtual double area(double scale) const { return scale * scale; }
};
void may_throw(int, char *);

template <class T> T attempt(T value) {
    Guard guard;
    char buffer[2000];
    try {
        may_throw(value, buffer);
    } catch (const Shape &shape) {
        return shape.area(value) * value;
    } catch (int code) {
        throw Shape();
    }
    return value;
}

int use(int x) { return attempt(x) + attempt(0.5 * x); }
